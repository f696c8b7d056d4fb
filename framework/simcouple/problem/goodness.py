"""Measures of the goodness of a fit. Each takes arrays with a row for each observation."""

import numpy as np

from simcouple.problem.conditions import Array


def rmse(simulated: Array, measured: Array) -> Array:
    """The root of the mean squared error."""
    return np.asarray(np.sqrt(np.mean((simulated - measured) ** 2, axis=0)))


def bias(simulated: Array, measured: Array) -> Array:
    """The mean error, which is positive if the simulated values are too high."""
    return np.asarray(np.mean(simulated - measured, axis=0))


def r2(simulated: Array, measured: Array) -> Array:
    """The square of Pearson's correlation, as hydrologists mean it. It is blind to bias."""
    return _correlation(simulated, measured) ** 2


def nse(simulated: Array, measured: Array) -> Array:
    """The efficiency of Nash and Sutcliffe (1970): 1 is a perfect fit, and 0 that of the mean."""
    return np.asarray(1 - rmse(simulated, measured) ** 2 / measured.var(axis=0))


def kge(simulated: Array, measured: Array) -> Array:
    """The efficiency of Gupta, Kling, Yilmaz and Martinez (2009): 1 is a perfect fit."""
    variability = simulated.std(axis=0) / measured.std(axis=0)
    balance = simulated.mean(axis=0) / measured.mean(axis=0)
    terms = _correlation(simulated, measured), variability, balance
    return np.asarray(1 - np.sqrt(sum((term - 1) ** 2 for term in terms)))


def _correlation(simulated: Array, measured: Array) -> Array:
    """A flat simulation, as of a stream that runs dry, is a bad fit and no failure: it has 0."""
    covariance = np.mean((simulated - simulated.mean(axis=0)) * (measured - measured.mean(0)), 0)
    spread = np.where(np.ptp(simulated, axis=0) == 0, np.inf, simulated.std(axis=0))
    return np.asarray(covariance / spread / measured.std(axis=0))


MEASURES = {measure.__name__: measure for measure in (rmse, bias, r2, nse, kge)}
