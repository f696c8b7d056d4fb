"""Adapters, one package for each simulator, and the modules that they bring."""

from simcouple import hookimpl


@hookimpl
def simcouple_adapters() -> dict[str, str]:
    return {
        "engine": f"{__name__}.engine.adapter:EngineAdapter",
        "calculix": f"{__name__}.calculix.adapter:CalculixAdapter",
        "swmm": f"{__name__}.swmm.adapter:SwmmAdapter",
        "modflow6": f"{__name__}.modflow6.adapter:Modflow6Adapter",
        "dakota": f"{__name__}.dakota.adapter:DakotaAdapter",
        "pest": f"{__name__}.pest.adapter:PestAdapter",
    }


@hookimpl
def simcouple_inputs() -> dict[str, str]:
    return {
        "calculix": f"{__name__}.calculix.input:CalculixInput",
        "swmm": f"{__name__}.swmm.input:SwmmInput",
        "modflow6": f"{__name__}.modflow6.input:Modflow6Input",
        "dakota": f"{__name__}.dakota.parameters:DakotaParameters",
        "pest": f"{__name__}.pest.input:PestTemplates",
    }


@hookimpl
def simcouple_outputs() -> dict[str, str]:
    return {
        "calculix": f"{__name__}.calculix.output:CalculixOutput",
        "swmm": f"{__name__}.swmm.output:SwmmOutput",
        "modflow6": f"{__name__}.modflow6.output:Modflow6Output",
        "engine-rating": f"{__name__}.engine.rating:EngineRating",
        "dakota": f"{__name__}.dakota.results:DakotaResults",
        "pest": f"{__name__}.pest.output:PestInstructions",
    }
