"""Optimizers: they choose the designs."""

from simcouple import hookimpl


@hookimpl
def simcouple_optimizers() -> dict[str, str]:
    return {
        "auto": f"{__name__}.auto.optimizer:Auto",
        "random": f"{__name__}.sampling:Random",
        "lhs": f"{__name__}.sampling:LatinHypercube",
        "sobol": f"{__name__}.sampling:Sobol",
        "grid": f"{__name__}.sweeps:Grid",
        "list": f"{__name__}.sweeps:DesignList",
        "de": f"{__name__}.single_objective.de:DifferentialEvolution",
        "crs2": f"{__name__}.single_objective.crs2:Crs2",
        "fde": f"{__name__}.single_objective.fde:FilteredDe",
        "dds": f"{__name__}.single_objective.dds:Dds",
        "ego": f"{__name__}.single_objective.ego:Ego",
        "gutmann": f"{__name__}.single_objective.gutmann:Gutmann",
        "so-m": f"{__name__}.single_objective.so_m:SoM",
        "so-m-c": f"{__name__}.single_objective.so_m_c:SoMC",
        "so-m-s": f"{__name__}.single_objective.so_m_s:SoMS",
        "so-mi": f"{__name__}.single_objective.so_mi:SoMi",
        "so-i": f"{__name__}.single_objective.so_i:SoI",
        "so-ic": f"{__name__}.single_objective.so_ic:SoIc",
        "ups-emoa": f"{__name__}.multi_objective.ups_emoa:UpsEmoa",
        "mopsa-ea": f"{__name__}.multi_objective.mopsa_ea:MopsaEa",
        "sms-emoa": f"{__name__}.multi_objective.sms_emoa:SmsEmoa",
        "maes": f"{__name__}.multi_objective.maes:Maes",
        "nsga2": f"{__name__}.multi_objective.nsga2:Nsga2",
        "parego": f"{__name__}.multi_objective.parego:ParEgo",
        "sms-ego": f"{__name__}.multi_objective.sms_ego:SmsEgo",
        "scipy": f"{__name__}.bridges.scipy:ScipyBridge",
        "pymoo": f"{__name__}.bridges.pymoo:PymooBridge",
        "optuna": f"{__name__}.bridges.optuna:OptunaBridge",
        "nomad": f"{__name__}.bridges.nomad:NomadBridge",
        "gest": f"{__name__}.bridges.gest:GestBridge",
    }
