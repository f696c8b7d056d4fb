import numpy as np
import pytest
from scipy import stats

from simcouple.uq.sampling import BLOCKS, Mixture, Sample, cross_entropy_mixture, moment_matched


def tail_of(margin, dimension):
    found = cross_entropy_mixture(
        lambda sample: margin(sample.normals)[None], Mixture.broad(dimension), 1024
    )
    return found.sample(2**14, blocks=BLOCKS)


@pytest.mark.parametrize("dimension", [1, 2, 6, 20, 100])
@pytest.mark.parametrize("probability", [0.3, 1e-2, 1e-4, 1e-6])
def test_finds_the_probability_of_a_half_space_however_rare(dimension, probability):
    def margin(u):
        return u.sum(axis=1) / np.sqrt(dimension) - stats.norm.isf(probability)

    sample = tail_of(margin, dimension)
    values = margin(sample.normals)
    assert sample.probability(values) == pytest.approx(probability, rel=0.12)
    assert abs(sample.probability(values) - probability) < 3 * sample.error(
        Sample.probability, values
    )
    assert sample.quantile(values, 1 - probability) == pytest.approx(0, abs=0.04)


def test_finds_every_one_of_several_regions_though_one_is_much_steeper():
    def margin(u):
        return np.maximum(50 * (u[:, 0] - 4), np.abs(u[:, 1]) - 4)

    sample = tail_of(margin, 4)
    assert sample.probability(margin(sample.normals)) == pytest.approx(
        3 * stats.norm.sf(4), rel=0.05
    )


def test_a_plain_sample_gives_a_linear_function_its_exact_moments():
    sample = moment_matched(32, 5)
    values = 7 + sample.normals @ [3, 0, 4, 0, 0]
    assert (sample.mean(values), sample.deviation(values)) == pytest.approx((7, 5))
