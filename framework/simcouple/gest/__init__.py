"""Our optimizers as generators of the standard gest-api, for Xopt, libEnsemble and Optimas."""

try:
    from simcouple.gest.generator import Generator
except ModuleNotFoundError as error:
    if error.name != "gest_api":
        raise
    raise ModuleNotFoundError(
        "simcouple.gest needs the package gest-api. "
        'Install it with: pip install ".[gest]" in a clone of simcouple.',
        name=error.name,
    ) from None

__all__ = ["Generator"]
