"""Recursive co-kriging: an output is rho times its low-fidelity model, plus a discrepancy.

See Kennedy and O'Hagan (2000), "Predicting the Output from a Complex Computer Code When Fast
Approximations Are Available", and Le Gratiet and Garnier (2014), "Recursive Co-Kriging Model for
Design of Computer Experiments with Multiple Levels of Fidelity". Unlike there, the low-fidelity
model counts as exact, so that its error is part of the discrepancy; the sum may be one of
logarithms; and rho may be 0, which leaves the output's model as it would be without those runs.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.linalg import null_space, solve_triangular
from scipy.spatial.distance import cdist

from simcouple.search.formulas import Formulas, Rows
from simcouple.search.low_fidelity import LowFidelityModel
from simcouple.search.space import Floats

# Rho is judged under each of these kernels, as the discrepancy's own is learnt only afterwards.
# The weights of a linear, a quadratic and a Gaussian term, and of noise:
_KERNELS = ((1, 1e-3, 1e-4, 1e-7), (1, 0.3, 1e-6, 1e-9), (1, 0.3, 0.3, 1e-6), (0.3, 0.1, 1, 1e-2))
# What each choice must add to the log-likelihood, against rho = 1 with the most alike runs:
_FOR_ZERO = 1.5  # runs of the same simulator are seldom useless,
_FOR_FITTED = 2.0  # a fitted rho gains something by chance,
_FOR_LESS_ALIKE = 1.0  # and so does each further group of runs.
_RHO_DEVIATION = 1.0  # That of a fitted rho's prior, about 1.
_FEWEST_TO_FIT = 4  # Runs: two fix a mean and rho, and two more show the error.
_MOST_PARTNERS = 500  # An element's partner is sought among so many of another mesh's.
_BLOCK = 2000  # So many columns are judged at a time, which bounds the memory.
_ROUNDING = 1e-20  # A misfit below this share of a column's own is no better than one of it.


class Trend:
    """The part of each modelled column that low-fidelity runs explain, chosen by likelihood."""

    def __init__(
        self,
        models: Sequence[LowFidelityModel],
        formulas: Formulas,
        rows: Rows,
        points: Floats,
        features: Floats,
    ) -> None:
        """Fit it to these rows of the history. The most alike model comes last."""
        self._models, self._places = models, formulas.places
        self._sources, self._partners = np.zeros((2, formulas.width), dtype=np.intp)
        self._rhos, self._floors = np.zeros(formulas.width), np.full(formulas.width, np.nan)
        self._misfits = np.full(formulas.width, np.inf)
        self.discrepancies = values = formulas.columns(rows, np.arange(formulas.width))
        """What is left of each column in these rows, for a Gaussian process to model."""
        self._varies = np.ptp(values, axis=0) > 0
        whiteners = list(_whiteners(features))
        for source in range(len(models)):
            self._consider(source, points, values, whiteners)
        for columns, shift, scale in self._terms(points):
            values[:, columns] = (values[:, columns] - shift) / scale

    @property
    def share(self) -> float:
        """The share of the varying outputs that rise and fall with their low-fidelity models."""
        places = [place for place in self._places.values() if self._varies[place].any()]
        shares = [(self._rhos[place][self._varies[place]] > 0).mean() for place in places]
        return float(np.mean(shares)) if shares else 0.0

    def restore(self, points: Floats, discrepancies: Floats) -> None:
        """Turn tables of predicted discrepancies, with a row for each point, into columns."""
        for columns, shift, scale in self._terms(points):
            discrepancies[..., columns] = shift + scale * discrepancies[..., columns]

    def _terms(self, points: Floats) -> Iterator[tuple[Rows, Floats, Floats]]:
        """Yield columns, and what to add to their discrepancies and to multiply them by."""
        for source, predict in enumerate(self._models):
            if len(columns := np.flatnonzero((self._sources == source) & (self._rhos != 0))):
                low = predict(points, self._partners[columns])
                rhos, floors = self._rhos[columns], self._floors[columns]
                scale = np.maximum(abs(low), floors) ** rhos
                plain = np.isnan(floors)
                yield columns, np.where(plain, rhos * low, 0.0), np.where(plain, 1.0, scale)

    def _consider(
        self, source: int, points: Floats, values: Floats, whiteners: Sequence[Floats]
    ) -> None:
        """Adopt a source for the columns that it explains better than any before it."""
        predict = self._models[source]
        offered, penalty = predict.places, len(self._models) - 1 - source
        for name in self._places.keys() & offered.keys():
            columns, theirs = np.r_[self._places[name]], np.r_[offered[name]]
            if not (len(columns) and len(theirs)):
                continue
            low = predict(points, theirs)
            partners = _partners(values[:, columns], low)
            for at in range(0, len(columns), _BLOCK):
                ours, some = columns[at : at + _BLOCK], partners[at : at + _BLOCK]
                floors = predict.floors[theirs[some]]
                misfits, rhos, floors = _likeliest(values[:, ours], low[:, some], floors, whiteners)
                misfits += _FOR_LESS_ALIKE * penalty
                better = misfits < self._misfits[ours]
                ours = ours[better]
                self._sources[ours], self._partners[ours] = source, theirs[some[better]]
                self._misfits[ours], self._rhos[ours] = misfits[better], rhos[better]
                self._floors[ours] = floors[better]


def _partners(high: Floats, low: Floats) -> Rows:
    """Pair each column with its namesake, or in a vector of another length with the most alike."""
    if high.shape == low.shape:
        return np.arange(high.shape[1])
    some = np.unique(np.linspace(0, low.shape[1] - 1, _MOST_PARTNERS).astype(np.intp))
    ours, theirs = (x.T / (abs(x).mean() or 1.0) for x in (high, low[:, some]))
    return np.asarray(some[((theirs**2).sum(axis=1) - 2 * ours @ theirs.T).argmin(axis=1)])


def _whiteners(features: Floats) -> Iterator[Floats]:
    """Yield for each kernel a matrix that whitens a column less its mean, with determinant 1."""
    x = features - features.mean(axis=0)
    x /= np.sqrt((x**2).sum() / len(x)) or 1.0
    terms = x @ x.T, (x @ x.T) ** 2, np.exp(-cdist(x, x, "sqeuclidean") / 2), np.eye(len(x))
    contrasts = null_space(np.ones((1, len(x))))
    for weights in _KERNELS if len(x) > 1 else ():
        root = np.linalg.cholesky(contrasts.T @ np.tensordot(weights, terms, 1) @ contrasts)
        yield np.exp(np.log(root.diagonal()).mean()) * solve_triangular(
            root, contrasts.T, lower=True
        )


def _likeliest(
    high: Floats, low: Floats, floors: Floats, whiteners: Sequence[Floats]
) -> tuple[Floats, Floats, Floats]:
    """Return each column's least misfit, its rho, and its floor if the sum is of logarithms."""
    count, width = high.shape
    signed = np.isfinite(floors) & (high.min(axis=0) * high.max(axis=0) > 0)
    logs = [np.log(np.where(signed, x, 1.0)) for x in (abs(high), np.maximum(abs(low), floors))]
    jacobian = np.where(signed, (count - 1) * logs[0].mean(axis=0), np.inf)
    # With nothing to judge by, rho is 1.
    choices = [(np.full(width, np.finfo(float).max), np.ones(width), np.full(width, np.nan))]
    for whitener in whiteners:
        for misfits, rhos in _rhos(whitener @ high, whitener @ low):
            choices.append((misfits, rhos, np.full(width, np.nan)))
        for misfits, rhos in _rhos(whitener @ logs[0], whitener @ logs[1]):
            choices.append((misfits + jacobian, rhos, floors))
    table = np.array(choices)
    misfits, rhos, floors = table[table[:, 0].argmin(axis=0), :, np.arange(width)].T
    return misfits, rhos, floors


def _rhos(high: Floats, low: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Yield minus the log-likelihood of whitened columns, with rho at 0, at 1, and fitted."""
    freedom, ones = len(high), np.ones(high.shape[1])
    least = _ROUNDING * (high**2).sum(axis=0) + 1e-200

    def squares(rhos: Floats) -> Floats:
        return np.asarray(((high - rhos * low) ** 2).sum(axis=0) + least)

    candidates = [(0 * ones, _FOR_ZERO), (ones, 0.0)]
    if freedom + 1 >= _FEWEST_TO_FIT:
        cross, size = (high * low).sum(axis=0), (low**2).sum(axis=0) + 1e-200
        prior = squares(cross / size) / (freedom - 1) / _RHO_DEVIATION**2
        candidates.append(((cross + prior) / (size + prior), _FOR_FITTED))
    for rhos, penalty in candidates:
        yield freedom / 2 * np.log(squares(rhos)) + penalty, rhos
