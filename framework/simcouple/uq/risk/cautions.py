"""The warnings of an answer about scatter."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from simcouple.errors import StudyError
from simcouple.formats import counted
from simcouple.problem.problem import Problem
from simcouple.search.space import Floats
from simcouple.uq.risk.design import MOST_PROBED
from simcouple.uq.risk.margins import plateaus
from simcouple.uq.risk.propagation import Estimate
from simcouple.uq.risk.response import Response
from simcouple.uq.risk.training import TrainingSet

_WIDE = 3.0  # The ratio of the ends of a probability's interval that is worth a warning,
_RARE = 1e-6  # unless both are below this.
_CARRIED = 0.05  # In ranges of a variable.
_MORE = '"simcouple uncertainty --budget N"'


def of_training(training: TrainingSet, design: Floats) -> Iterator[str]:
    """Yield why these runs may say too little about a design, however well they are fitted."""
    if training.scarcity:
        yield (
            f"{counted(training.succeeded, 'run')} are too few for a model to know its own error, "
            f"so the intervals are widened by a guess. {_MORE} adds more."
        )
    if training.beyond_draws(training.joint.nominal(design[np.newaxis])).item() > _CARRIED:
        yield (
            "The uncertain inputs were varied only about other designs, so their effect here is "
            f"extrapolated, and the intervals are widened by a guess. {_MORE} varies them here."
        )


def of_gaps(name: str, values: Floats) -> list[str]:
    """Say how often a result has no value, or raise `StudyError` if that is mostly so."""
    if (share := float(np.isnan(values).mean(axis=1).max())) > 0.5:
        raise StudyError(f'"{name}" has no value for {share:.0%} of the scatter.')
    warning = (
        f'"{name}" has no value for {share:.2g} of the scatter. Its statistics leave that out.'
    )
    return [warning] * (share > 0)


def of_model(name: str, response: Response) -> Iterator[str]:
    """Yield why the models may be wrong about a result."""
    training = response.training
    if lacking := int(response.failed.sum()) - (len(training.runs) - training.succeeded):
        yield (
            f'"{name}" has no value, or a flag such as 1e20, in {counted(lacking, "run")}. A '
            "probability counts that as broken. The models leave those runs out."
        )
    if response.emulator.is_constant and response.joint.simulated.any():
        yield f'"{name}" is the same in every run, and is taken not to change between them.'
    elif plateaus(response).any():
        yield (
            f'"{name}" stays at one value in many runs, as a flag or a clipped value does. Its '
            "probability rests only on which runs passed the limit, and its mean and quantiles are "
            "rough. A smooth output would need fewer runs."
        )
    elif response.is_rough:
        yield (
            f'The model of "{name}" fits badly: it misses a run that it has not seen by '
            f"{response.error:.0%} of the spread. The result may jump or be noisy, or the runs may "
            f'be too few. {_MORE} adds more, and "--direct" needs no model.'
        )


def of_failures(failed: int, runs: int) -> str:
    """Say how failed runs are counted."""
    return (
        f"{failed:,} of the {runs:,} runs failed. Each probability counts a part as broken where "
        "the simulator is taken to fail, and only its low end does not. Means and quantiles take "
        'the results to go on smoothly there. "simcouple status" gives the causes, and "run '
        '--retry-failed" tries them again.'
    )


def of_reach(
    probabilities: dict[str, Estimate], beyond: float, label: str, dimension: int
) -> Iterator[str]:
    """Say so if a way to fail may lie where no run has looked."""
    values = [each["value"] for each in probabilities.values()]
    if not values or beyond < max(min(values) / 2, _RARE):
        return
    if dimension <= MOST_PROBED:
        yield (
            f'The runs do not reach far into the scatter of "{label}", so another way to fail '
            f"may hide there. The high end of each probability includes {beyond:.1g} for that. "
            f"{_MORE} sends runs there."
        )
    else:
        yield (
            f"With more than {MOST_PROBED} inputs that scatter, the runs cannot look far out along "
            "each. The probabilities hold only if no other way to fail hides there."
        )


def of_width(name: str, probability: Estimate) -> Iterator[str]:
    """Say so if an interval is too wide to be of much use."""
    if probability["high"] > max(_WIDE * probability["low"], _RARE):
        yield f'The probability of "{name}" is known only roughly. {_MORE} helps.'


def beyond_samples(problem: Problem, answer: Mapping[str, Any]) -> list[str]:
    """Add the chance of a value beyond measured samples to each high end. Say if it matters."""
    probabilities = list(answer["probabilities"].values())
    if "any_constraint" in answer:
        probabilities.append(answer["any_constraint"]["probability"])
    counts = [(count, each.name) for each in problem.scatter.inputs for count in each.sample_counts]
    if not counts or not probabilities:
        return []
    count, name = min(counts)
    for each in probabilities:
        each["high"] = min(each["high"] + 1 / (count + 1), 1.0)
    warning = (
        f'"{name}" never leaves the range of its {count:,} samples, though one part in '
        f"{count + 1:,} will to each side. The high end of each probability includes that. For a "
        "smaller risk, fit a distribution to the samples."
    )
    return [warning] * any(each["value"] < 2 / count for each in probabilities)
