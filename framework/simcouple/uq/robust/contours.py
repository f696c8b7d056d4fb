"""Follows a quantile or a probability from design to design by a few draws, for a search.

The draws lie where the formula equals its quantile at one design. If the tail falls off
exponentially there, the quantile at a design nearby is a soft maximum of their values.
"""

import numpy as np
from scipy import stats
from scipy.special import logsumexp, ndtr, ndtri

from simcouple.search.space import Floats
from simcouple.uq.risk.draws import Draws
from simcouple.uq.robust.terms import Term
from simcouple.uq.sampling import RAREST, Sample, Statistic, sobol_normals, systematic_resample

_ROWS = (12, 3, 48)  # So many, so many more for each further element, and at most.
_PROBES = 4  # So many draws in other directions show if another way to fail takes over.
_STEP = 0.3  # In normal scores.
_NEAR = 2.0  # Elements within about so many deviations of the worst have draws of their own.


def along_contour(term: Term, draws: Draws) -> tuple[Sample, Statistic]:
    """Return the draws, and what gives the term from their values, but for a constant shift."""
    sample, values = draws.sample, draws.values[0]
    level = 1 - float(sample.probability(values).max()) if term.level is None else term.level
    score = float(ndtri(np.clip(level, 100 * RAREST, 1 - 100 * RAREST)))
    low, middle, high = (sample.quantile(values, ndtr(score + x)) for x in (-_STEP, 0, _STEP))
    slopes = np.maximum((high - low) / (2 * _STEP), 1e-9 * np.abs(middle) + 1e-100)
    side = 1 if score >= 0 else -1
    gaps = (side * middle - (side * middle).max()) / (_NEAR * slopes)
    shares = np.exp(gaps) @ sample.contour(values, ndtr(score))
    count = min(_ROWS[0] + _ROWS[1] * (len(values) - 1), _ROWS[2])
    rows, counts = np.unique(systematic_resample(shares, count), return_counts=True)
    others = sobol_normals(_PROBES, sample.normals.shape[1])
    others = others * abs(score) / np.linalg.norm(others, axis=1, keepdims=True)
    weights = np.append(counts / count, np.full(_PROBES, 0.01))
    scales = side * slopes[:, np.newaxis] * ndtr(-abs(score)) / stats.norm.pdf(score)

    def statistic(few: Sample, found: Floats) -> Floats:
        quantiles = scales * logsumexp(found / scales[..., np.newaxis], axis=-1, b=few.weights)
        is_probability = term.level is None
        return np.asarray(
            ndtr(quantiles / slopes[:, None] - score) if is_probability else quantiles
        )

    return Sample(np.vstack([sample.normals[rows], others]), weights), statistic
