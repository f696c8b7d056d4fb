"""The variables and the uncertain inputs as one space, in which every run has a place."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from simcouple.problem.distributions import Distribution
from simcouple.problem.domains import Domain, Listed, Range
from simcouple.problem.evaluation import Evaluation, amended
from simcouple.problem.expressions import Expression
from simcouple.problem.problem import Problem, single_run_view
from simcouple.problem.scatter import RandomInput, Scatter
from simcouple.problem.values import Design
from simcouple.problem.variables import Variable
from simcouple.search.emulator import Emulator
from simcouple.search.space import Floats, Space, axis_labels, axis_variables

_SCORES = np.array([-3.0, 0.0, 3.0])  # An axis spans so many deviations. Points may lie beyond.
_SKEWED = 10.0  # An input whose ends differ by this factor may be modelled in logarithms.


class JointSpace:
    """Has an axis for each number of a design and of the uncertain inputs.

    About one design, it has only those that scatter.
    """

    def __init__(self, problem: Problem, about: Design | None = None) -> None:
        self.scatter, self.about = problem.scatter, about
        self.designs = Space(problem.variables)
        self._nominal = problem.constants
        tolerances = {each.name: each for each in self.scatter.inputs if each.tolerance}
        variables = [
            _widened(v, tolerances[v.name], about) if v.name in tolerances else v
            for v in problem.variables
            if v.name in tolerances or about is None
        ]
        variables += map(_spanned, self.scatter.uncertain)
        constants = {**problem.constants, **(about or {})}
        self.problem = replace(
            single_run_view(problem),
            variables=tuple(variables),
            constants=constants,
            scatter=Scatter(),
        )
        """The problem whose variables are the axes, with only the goals that one run gives."""
        self.space = Space(variables)
        self._idle = [each.name for each in self.scatter.uncertain if not each.simulated]
        self.simulated = ~np.isin(axis_variables(variables), self._idle)
        """Which axes the simulator may depend on."""
        self.labels = axis_labels(variables)
        places = {label: axis for axis, label in enumerate(self.labels)}
        self.random_axes = np.array([places[label] for label in self.scatter.labels], dtype=int)
        """The axis of each of the scatter's elements."""
        own = {label: axis for axis, label in enumerate(axis_labels(problem.variables))}
        kept = [label for label in own.keys() & places.keys() if label not in self.scatter.labels]
        self._kept = [places[label] for label in kept], [own[label] for label in kept]

    def points(self, designs: Floats, scores: Floats) -> Floats:
        """Return the point of each design, in the cube of `designs`, at each row of scores.

        The scores are correlated normal ones. All the first design's points come first.
        """
        return self._placed(designs, self.scatter.draws(scores))

    def nominal(self, designs: Floats) -> Floats:
        """Return the point of each design, in the cube of `designs`, with nothing scattered."""
        values = (
            np.zeros(len(each.marginals)) if each.tolerance else np.ravel(self._nominal[each.name])
            for each in self.scatter.inputs
        )
        return self._placed(designs, np.concatenate([np.empty(0), *values])[np.newaxis])

    def at_means(self, points: Floats) -> Floats:
        """Return points with their uncertain inputs at nominal."""
        labels = [label for each in self.scatter.uncertain for label in each.labels]
        nominal = self.nominal(np.full((1, self.designs.dimension), 0.5))
        return np.where(np.isin(self.labels, labels), nominal, points)

    def _placed(self, designs: Floats, drawn: Floats) -> Floats:
        points = np.empty((len(designs), len(drawn), self.space.dimension))
        points[:, :, self._kept[0]] = designs[:, None, self._kept[1]]
        settings = self.designs.columns(designs)
        draws = zip(self.random_axes, drawn.T, strict=True)
        for each in self.scatter.inputs:
            rows = np.reshape(
                settings.get(each.name, 0.0), (-1, len(designs) if each.tolerance else 1, 1)
            )
            for element in range(len(each.marginals)):
                axis, draw = next(draws)
                value = each.scattered(rows[element if each.tolerance else 0], draw)
                points[:, :, axis] = _positions(self.space.domains[axis], value)
        return points.reshape(-1, self.space.dimension)

    def encode(self, design: Design) -> Floats:
        """Return the point of a design or a draw. An uncertain input that it lacks is nominal."""
        return self.space.encode({**self._nominal, **design})

    def encode_all(self, designs: Sequence[Design]) -> Floats:
        """Return the point of each design, as a row."""
        return np.reshape(list(map(self.encode, designs)), (len(designs), self.space.dimension))

    def draw(self, design: Design, scores: Floats) -> Design:
        """Return what the simulator is given for a design at one row of scores."""
        (drawn,) = self.draws(design, scores[np.newaxis])
        return self.given(drawn)

    def draws(self, design: Design, scores: Floats) -> Iterator[Design]:
        """Yield a design at each row of scores, with all the uncertain inputs."""
        for row in self.scatter.draws(scores).tolist():
            drawn, values = dict(design), iter(row)
            for each in self.scatter.inputs:
                settings = np.broadcast_to(design.get(each.name, 0), len(each.marginals)).tolist()
                elements = [each.scattered(setting, next(values)) for setting in settings]
                drawn[each.name] = elements if each.vector else elements[0]
            yield drawn

    def given(self, drawn: Design) -> Design:
        """Return a draw without the uncertain inputs that only formulas read."""
        return {name: value for name, value in drawn.items() if name not in self._idle}

    def emulator(
        self, runs: Sequence[Evaluation], formulas: Mapping[str, Expression], **options: Any
    ) -> Emulator:
        """Model formulas that hold no statistic, by runs that succeeded. See `Emulator`."""
        return Emulator(self.problem, list(self.restated(runs)), formulas, self._idle, **options)

    def restated(self, runs: Sequence[Evaluation]) -> Iterator[Evaluation]:
        """Yield the runs with a value on each axis.

        An input that only formulas read gets a random one, since the outputs hold for any.
        """
        normals = np.random.default_rng(0).standard_normal((len(runs), len(self.random_axes)))
        uncertain = [each.name for each in self.scatter.uncertain]
        for run, row in zip(runs, normals, strict=True):
            values = {name: self._nominal[name] for name in uncertain} | dict(run.variables)
            for each in (each for each in self.scatter.uncertain if not each.simulated):
                scores = row[[self.scatter.labels.index(label) for label in each.labels]]
                elements = [m(z[None]).item() for m, z in zip(each.marginals, scores, strict=True)]
                values[each.name] = elements if each.vector else elements[0]
            yield amended(run, variables=values, nominal=True)


def space_of(problem: Problem, runs: Sequence[Evaluation]) -> JointSpace:
    """Return the whole space, with no axes for the scatter unless a run is off nominal."""
    is_nominal = all(run.nominal for run in runs)
    return JointSpace(
        replace(single_run_view(problem), scatter=Scatter()) if is_nominal else problem
    )


def _widened(variable: Variable, tolerance: RandomInput, about: Design | None) -> Variable:
    """Return a variable as real numbers, over all that its tolerance lets it reach."""
    settings: list[Any] = [
        [min(d.values), max(d.values)] if isinstance(d, Listed) else [d.lower, d.upper]
        for d in variable.domains
    ]
    if about:
        settings = [[value] for value in variable.unpack(about[variable.name])]
    domains = []
    for domain, ends, marginal in zip(variable.domains, settings, tolerance.marginals, strict=True):
        reached = tolerance.scattered(np.array(ends)[:, None], marginal(_SCORES))
        log = isinstance(domain, Range) and domain.log and not about
        lowest = min(ends) if log else reached.min()
        domains.append(_range(lowest, reached.max(), log and tolerance.tolerance == "relative"))
    return Variable(variable.name, tuple(domains), variable.vector)


def _spanned(uncertain: RandomInput) -> Variable:
    def span(marginal: Distribution) -> Range:
        low, median, high = marginal(_SCORES).tolist()
        positive = marginal(np.array([-8.0])).item() > 0
        return _range(low, high, positive and high > _SKEWED * low and median < (low + high) / 4)

    return Variable(uncertain.name, tuple(map(span, uncertain.marginals)), uncertain.vector)


def _range(low: float, high: float, log: bool) -> Range:
    """Even what cannot vary, as a relative tolerance on zero, keeps its axis."""
    return Range(float(low), float(high if high > low else low + max(abs(low), 1)), log=log)


def _positions(domain: Domain, values: Floats) -> Floats:
    assert isinstance(domain, Range)
    low, high = domain.edges
    if domain.log:
        return np.log(np.maximum(values / low, 1e-12)) / math.log(high / low)
    return (values - low) / (high - low)
