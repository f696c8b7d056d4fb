"""What matters: the answer of `sensitivity`, from the stored runs."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from simcouple.errors import StudyError
from simcouple.formats import counted, listed
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.expressions import Expression, ExpressionError
from simcouple.problem.problem import Problem
from simcouple.problem.values import Design
from simcouple.search.space import Floats
from simcouple.uq.coverage import Coverage
from simcouple.uq.results import Formulas, element_names, from_first_with_value, value_in
from simcouple.uq.sensitivity.chaos import PolynomialChaos
from simcouple.uq.sensitivity.influence import Influence
from simcouple.uq.sensitivity.populations import Bounds, Population, populations, sobol_scores
from simcouple.uq.validation import FEWEST_RUNS, Effort, ValidatedEmulator, affordable

ROUGH = 0.2
"""With a larger error, an index of one half is in doubt by about 0.1."""

_EFFORTS = [Effort(fits=20, teachers=150, folds=folds) for folds in range(15, 1, -1)]
_MOST_RUNS = 500
_FEWEST_FOR_CHAOS = 15
_TARGETS, _SCREENED = 1024, 128
_TRIALS = 16  # A formula that needs no run must have a value at one of so many points.
_FIRST_BUDGET = 100
_BETTER = 0.75  # Of two like errors, a polynomial's is the more often too small.
_GOOD = 0.04  # With an error below this, no other model is tried.
_MORE = '"simcouple sensitivity --budget N" adds runs'


def sensitivity(
    problem: Problem,
    runs: Sequence[Evaluation],
    results: Formulas,
    about: Design | None = None,
) -> dict[str, Any]:
    """Return the indices over the scatter about a design, or else over the variables' bounds."""
    samples = [_Sample.of(each, runs) for each in populations(problem, runs, about)]
    found, warnings, used = dict[str, Any](), list[str](), set[int | None]()
    with threadpool_limits(1):  # The matrices are small, and the cores may be simulating.
        for name, formula in results.items():
            influence, sample = _best_model(samples, name, formula)
            value = value_in(sample.population.joint.problem, influence.model.runs[0], formula)
            found |= dict(zip(element_names(name, value), influence.elements(), strict=True))
            warnings += _warnings(influence, sample)
            used |= {run.id for run in influence.model.runs}
    population = samples[0].population
    labels = [population.joint.labels[axis] for axis in population.axes]
    partners = np.count_nonzero(population.correlation, axis=1)
    return {
        "over": "variables" if about is None else "uncertain",
        "design": about,
        "results": found,
        "negligible": [x for x in labels if all(x in r["negligible"] for r in found.values())],
        "correlated": [label for label, count in zip(labels, partners, strict=True) if count > 1],
        "model": {"runs": len(used - {None}), "error": max(r["error"] for r in found.values())},
        "failed": sum(run.failure is not None for run in runs),
        "warnings": list(dict.fromkeys(warnings)),
    }


def by_importance(result: Mapping[str, Any]) -> list[str]:
    """Return the inputs that may matter to a result of the answer, by their larger index."""
    first, total = result["first"], result["total"]
    labels = [
        x for x in total if x not in result["negligible"] and first[x]["high"] + total[x]["high"]
    ]
    return sorted(labels, key=lambda label: -max(first[label]["value"], total[label]["value"]))


@dataclass(frozen=True)
class _Sample:
    """The runs that bear on a population, those that stand for it best coming first."""

    population: Population
    targets: Floats
    """Points that stand for the population."""
    coverage: Coverage
    runs: list[Evaluation]

    @classmethod
    def of(cls, population: Population, runs: Sequence[Evaluation]) -> "_Sample":
        (scores,) = sobol_scores(population, _TARGETS, np.random.default_rng(0))
        coverage = Coverage(population.joint, [run for run in runs if population.includes(run)])
        rows = coverage.ranked(targets := population.points(scores), _MOST_RUNS)
        return cls(population, targets, coverage, [coverage.runs[row] for row in rows])

    @cached_property
    def lack(self) -> str:
        """Why these runs allow no model, if they do not."""
        fewest = FEWEST_RUNS if self.population.joint.simulated.any() else 1
        if len(self.runs) < fewest:
            failed = f" and {len(self.coverage.failed):,} failed" * bool(self.coverage.failed)
            return f"Too few runs: {len(self.runs)} succeeded{failed}, and this takes {fewest}."
        labels = self.coverage.unvaried(self.targets)
        return f"No stored run varies {listed(labels)}." if labels else ""

    @cached_property
    def gaps(self) -> dict[str, float]:
        """For the inputs of whose values the runs miss much, the share that they miss."""
        coverage = self.coverage if isinstance(self.population, Bounds) else self.coverage.of_draws
        return coverage.missed(self.targets) if self.runs else {}

    @cached_property
    def screened(self) -> float:
        """The share of the bounds that breaks a constraint on the variables, and so is not run."""
        joint = self.population.joint
        if not isinstance(self.population, Bounds):
            return 0.0
        designs = map(joint.space.decode, self.targets[:_SCREENED])
        return float(np.mean([bool(joint.problem.screen(design)) for design in designs]))

    def influences(self, name: str, formula: Expression) -> Iterator[Influence]:
        """Yield what the outputs' Gaussian processes say of a result, then any better model."""
        joint, formulas = self.population.joint, {name: formula}
        # No held-out run shows the error of extrapolating. The share missed stands for it.
        runs, unknown = self.runs, max(self.gaps.values(), default=0.0)
        if not joint.problem.needs(formula):  # It is exact, and so needs no run.
            designs = map(joint.space.decode, self.targets[:_TRIALS])
            runs, unknown = [Evaluation(variables=design) for design in designs], 0.0
        runs = from_first_with_value(joint.problem, runs, formula)
        effort = affordable(_EFFORTS, joint, runs, formulas)
        model = ValidatedEmulator(joint, runs, formulas, effort)
        yield (first := Influence.of(self.population, self.targets, model, unknown))
        is_whole = joint.simulated.all() and np.ptp(self.targets, axis=0).all()
        if is_whole and first.values.shape[1] == 1 and len(model.runs) >= _FEWEST_FOR_CHAOS:
            chaos = functools.partial(PolynomialChaos, joint, self.targets, formulas)
            model = ValidatedEmulator(joint, model.runs, formulas, effort, chaos)
            second = Influence.of(self.population, self.targets, model, unknown)
            if second.errors.max() < _BETTER * first.errors.max():
                yield second


def _best_model(
    samples: Sequence[_Sample], name: str, formula: Expression
) -> tuple[Influence, _Sample]:
    """Try models of each sample that has more runs than the last, until one is good."""
    is_exact = not samples[0].population.joint.problem.needs(formula)
    if not (usable := [sample for sample in samples if is_exact or not sample.lack]):
        budget = min(10 * int(samples[0].population.joint.simulated.sum()), _FIRST_BUDGET) or 1
        is_failing = len(samples[-1].coverage.failed) > len(samples[-1].runs)
        advice = '"simcouple status" says why they fail' if is_failing else f"{_MORE}: try {budget}"
        raise StudyError(f"{samples[-1].lack} {advice}.")
    usable = usable[:1] + [each for each in usable if len(each.runs) > len(usable[0].runs)]
    tried = []
    try:
        for pair in ((x, sample) for sample in usable for x in sample.influences(name, formula)):
            tried.append(pair)
            if pair[0].errors.max() < _GOOD:
                break
    except ExpressionError as error:
        raise StudyError(f"{error}.") from None
    return min(tried, key=lambda pair: pair[0].errors.mean())


def _warnings(influence: Influence, sample: _Sample) -> Iterator[str]:
    name, emulator = influence.name, influence.model.emulator
    if (undefined := 1 - np.isfinite(influence.values).mean(axis=0).min()) > 0:
        yield f'"{name}" has no value for {undefined:.1%} of the inputs. Its intervals are wider.'
    if not emulator.width:
        return
    if failed := len(sample.coverage.failed):
        share = sample.coverage.failing(sample.targets).mean()
        yield (
            f"{counted(failed, 'run')} failed, and the simulator may fail for about {share:.0%} of "
            "the inputs' values. The indices take the results to go on smoothly there."
        )
    if sample.screened:
        yield (
            f"The indices range over all the bounds, of which about {sample.screened:.0%} break a "
            "constraint on the variables. No such design is simulated."
        )
    if sample.gaps:
        yield (
            f"The runs miss up to {max(sample.gaps.values()):.0%} of the range of "
            f"{listed(list(sample.gaps))}, so the intervals are wide. {_MORE} where they lack."
        )
    elif (error := influence.errors.max()) > ROUGH:
        yield (
            f'The model of "{name}" fits badly, with an error of {error:.0%} of its spread. Rely '
            f"on the intervals, not on the values. {_MORE}, which helps less with jumps or noise."
        )
    offered = len(sample.runs)
    if (stored := len(sample.coverage.runs)) > offered:
        yield f"The models take the {offered} best-placed of {stored:,} runs."
    if lacking := offered - len(influence.model.runs):
        yield (
            f'"{name}" has no value, or a flag such as 1e20, in {lacking} of {offered} runs. Its '
            "indices take it to go on smoothly there."
        )
    if emulator.is_constant and sample.population.joint.simulated.any():
        yield f'The outputs behind "{name}" are the same in all runs, and taken never to change.'
    elif not emulator.is_constant and not np.ptp(influence.values, axis=0).any():
        yield (
            f'"{name}" is the same at {len(sample.targets):,} points that stand for the inputs. '
            'For what drives a rarer change, ask "simcouple uncertainty".'
        )
