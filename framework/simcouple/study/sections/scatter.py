"""Joins a study's random inputs by their correlations."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence

import numpy as np

from simcouple.errors import StudyError, suggest
from simcouple.problem.conditions import Array
from simcouple.problem.nataf import score_correlations, value_correlations
from simcouple.problem.scatter import Scatter
from simcouple.study.faults import Faults
from simcouple.study.sections.random_inputs import RandomEntry

_LEAST_EIGENVALUE = 1e-9


def joined(entries: Sequence[RandomEntry], faults: Faults) -> Scatter:
    """Return the joint distribution, and note the correlations that cannot be."""
    inputs = tuple(entry.input for entry in entries)
    if faults or not any(entry.correlation or entry.samples for entry in entries):
        return Scatter(inputs)
    marginals = [marginal for entry in entries for marginal in entry.marginals]
    stated = _StatedCorrelations(entries)
    for entry in entries:
        for other, value in entry.correlation.items():
            with faults.at(key := f"{entry.key}.correlation.{other}"):
                stated.add(entry.input.name, other, value, key)
    measured = _positive_definite(score_correlations(marginals, _of_samples(entries)))
    given = ~np.isnan(stated.matrix)
    matrix = np.where(given, score_correlations(marginals, np.nan_to_num(stated.matrix)), measured)
    if not faults and np.linalg.eigvalsh(matrix)[0] < _LEAST_EIGENVALUE / 2:
        direction = np.abs(np.linalg.eigh(matrix)[1][:, 0])
        involved = np.outer(direction, direction) * given
        key = str(stated.keys.flat[involved.argmax()])
        labels = itertools.compress(stated.labels, direction > 0.1 * direction.max())
        faults.add(
            key,
            f"the correlations among {', '.join(itertools.islice(labels, 10))} cannot all hold: "
            "their matrix is not positive definite. A pair that is given none has 0",
        )
    return Scatter(inputs, None if np.count_nonzero(matrix) == len(matrix) else matrix)


class _StatedCorrelations:
    """The matrix that the `correlation` keys give. It is NaN where they are silent."""

    def __init__(self, entries: Sequence[RandomEntry]) -> None:
        self.labels = [label for entry in entries for label in entry.input.labels]
        places = {label: index for index, label in enumerate(self.labels)}
        self._places = {label: [index] for label, index in places.items()}
        self._places |= {e.input.name: [places[x] for x in e.input.labels] for e in entries}
        marginals = [marginal for entry in entries for marginal in entry.marginals]
        ones = np.ones((len(marginals), len(marginals)))
        self._least, self._most = (value_correlations(marginals, x) for x in (-ones, ones))
        self.matrix = np.nan * ones
        self.keys = np.empty(ones.shape, dtype=object)

    def add(self, name: str, other: str, value: float | list[float], key: str) -> None:
        """Take one key's value, or raise `ValueError`."""
        pairs = self._pairs(name, other)
        values = value if isinstance(value, list) else [value] * len(pairs)
        if len(values) != len(pairs):
            raise ValueError(
                f"write one number, or one for each pair, of which it has {len(pairs)}"
            )
        for pair, number in zip(pairs, values, strict=True):
            self._require_possible(pair, number)
            self.matrix[pair] = self.matrix[pair[::-1]] = number
            self.keys[pair] = self.keys[pair[::-1]] = key

    def _pairs(self, name: str, other: str) -> list[tuple[int, int]]:
        if other not in self._places:
            hint = suggest(other, self._places)
            raise StudyError(f'"{other}" is no uncertain input, nor a variable with scatter.{hint}')
        own, others = self._places[name], self._places[other]
        if own == others and len(own) == 1:
            raise ValueError("a number cannot be given a correlation with itself")
        if own == others:
            return list(itertools.combinations(own, 2))
        if 1 in (len(own), len(others)):
            return [(a, b) for a, b in itertools.product(own, others) if a != b]
        if len(own) != len(others):
            sizes = f"these have {len(own)} and {len(others)}"
            raise ValueError(f"two vectors are correlated element by element, but {sizes}")
        return list(zip(own, others, strict=True))

    def _require_possible(self, pair: tuple[int, int], number: float) -> None:
        both = f"{self.labels[pair[0]]} and {self.labels[pair[1]]}"
        if not -1 < number < 1:
            advice = ". Write a value that follows from another under [derived]" * (
                abs(number) == 1
            )
            raise ValueError(f"should be above -1 and below 1, not {number:g}{advice}")
        if self.keys[pair] and self.matrix[pair] != number:
            raise ValueError(f"{self.keys[pair]} gives {both} {self.matrix[pair]:g} instead")
        if not self._least[pair] < number < self._most[pair]:
            reach = f"between {self._least[pair]:.4g} and {self._most[pair]:.4g}"
            raise ValueError(f"with their distributions, that of {both} is {reach}, not {number:g}")


def _of_samples(entries: Sequence[RandomEntry]) -> Array:
    """Return the correlations among the columns of each table, over the rows that both fill.

    A column that is used again is drawn anew, as for another part of the same material.
    """
    groups: dict[Hashable, dict[int, Array]] = defaultdict(dict)
    uses, first = Counter[Hashable](), 0
    for entry in entries:
        if samples := entry.samples:
            for at, name in enumerate(samples.names):
                uses[samples.table, name] += 1
                groups[samples.table, uses[samples.table, name]][first + at] = samples.columns[at]
        first += len(entry.marginals)
    matrix = np.eye(first)
    for columns in (each for each in groups.values() if len(each) > 1):
        matrix[np.ix_([*columns], [*columns])] = _pairwise(np.array([*columns.values()]))
    return matrix


def _pairwise(rows: Array) -> Array:
    filled = (~np.isnan(rows)).astype(float)
    centred = np.nan_to_num(rows - np.nanmean(rows, axis=1, keepdims=True))
    counts, sums = filled @ filled.T, centred @ filled.T
    variances = counts * (centred**2 @ filled.T) - sums**2
    with np.errstate(divide="ignore", invalid="ignore"):
        pearson = (counts * (centred @ centred.T) - sums * sums.T) / np.sqrt(
            variances * variances.T
        )
    return np.where((counts > 2) & np.isfinite(pearson), pearson, 0)


def _positive_definite(matrix: Array) -> Array:
    """Raise the eigenvalues that few rows, gaps or proportional columns leave at 0 or below."""
    values, vectors = np.linalg.eigh(matrix)
    if values[0] >= _LEAST_EIGENVALUE:
        return matrix
    raised = (vectors * np.maximum(values, 10 * _LEAST_EIGENVALUE)) @ vectors.T
    scales = np.sqrt(np.diag(raised))
    return np.where(matrix == 0, 0, raised / np.outer(scales, scales))
