"""Surrogates: cheap models of the simulator, for optimizers to search."""

from simcouple import hookimpl


@hookimpl
def simcouple_surrogates() -> dict[str, str]:
    return {
        "rbf": f"{__name__}.rbf:Rbf",
        "kriging": f"{__name__}.kriging.plugin:Kriging",
        "polynomial": f"{__name__}.polynomial:Polynomial",
        "mars": f"{__name__}.mars:Mars",
        "neural-network": f"{__name__}.neural_network:NeuralNetwork",
        "mixture": f"{__name__}.mixture:Mixture",
    }
