"""Distributions by the names and the parameters that a study gives them."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from simcouple.errors import StudyError, suggest
from simcouple.problem.distributions import (
    Distribution,
    Gumbel,
    Lognormal,
    Normal,
    SciPyShape,
    Triangular,
    Uniform,
    Weibull,
)

Form = Callable[..., Distribution]
"""One way to state a distribution. Its parameters are the keys that it takes."""
Parameters = Mapping[str, float]

_SYNONYMS = {
    **dict.fromkeys(["norm", "gauss", "gaussian"], "normal"),
    **dict.fromkeys(["lognorm", "log-normal", "log_normal"], "lognormal"),
    **dict.fromkeys(["triang", "triangle"], "triangular"),
    "weibull_min": "weibull",
    **dict.fromkeys(["gumbel_r", "gumbel_max"], "gumbel"),
    "gumbel_min": "gumbel_l",
    "rectangular": "uniform",
    "expon": "exponential",
}
_POSITIVE = ("std", "sigma", "s", "scale", "shape", "median", "rate")
_HEAVY = "its tails are so heavy that it has no std. Give its scale, and both min and max"
FROM_ZERO = ("lognormal", "weibull", "gamma")
"""The families whose values lie above `loc`, which is 0 unless it is given."""


def _by_moments(shape: Normal | Uniform | Triangular | Gumbel | SciPyShape) -> Form:
    def form(mean: float, std: float) -> Distribution:
        if not math.isfinite(shape.std):
            raise ValueError(_HEAVY)
        return Distribution(shape, mean - std * shape.mean / shape.std, std / shape.std)

    return form


def _by_variation(shape_with: Callable[[float], Lognormal | Weibull | SciPyShape]) -> Form:
    def form(mean: float, std: float, loc: float = 0) -> Distribution:
        if mean <= loc:
            raise StudyError(f"mean: all its values are above {loc:g}, so it cannot be {mean:g}.")
        shape = shape_with(std / (mean - loc))
        return Distribution(shape, loc, (mean - loc) / shape.mean)

    return form


def _triangular(min: float, max: float, mode: float | None = None) -> Distribution:
    if mode is not None and not min <= mode <= max:
        raise StudyError(f"mode: {mode:g} is not between min ({min:g}) and max ({max:g}).")
    shape = Triangular() if mode is None else Triangular((mode - min) / (max - min))
    return Distribution(shape, min, max - min)


def _scipy_triangular(c: float, loc: float, scale: float) -> Distribution:
    if not 0 <= c <= 1:
        raise StudyError(f"c: the mode's place in the range is from 0 to 1, not {c:g}.")
    return Distribution(Triangular(c), loc, scale)


def _scipy_weibull(c: float, scale: float, loc: float = 0) -> Distribution:
    if c <= 0:
        raise StudyError(f"c: should be above 0, not {c:g}.")
    return Distribution(Weibull(c), loc, scale)


def _exponential(mean: float) -> Distribution:
    if mean <= 0:
        raise StudyError(f"mean: all its values are above 0, so it cannot be {mean:g}.")
    return Distribution(Weibull(1), 0, mean)


def _beta(a: float, b: float, min: float = 0, max: float = 1) -> Distribution:
    _require_order({"min": min, "max": max})
    return Distribution(_scipy_shape("beta", a=a, b=b), min, max - min)


def _beta_by_moments(mean: float, std: float, min: float = 0, max: float = 1) -> Distribution:
    if not min < mean < max:
        raise StudyError(f"mean: {mean:g} is not between min ({min:g}) and max ({max:g}).")
    if std >= (most := math.sqrt((mean - min) * (max - mean))):
        raise StudyError(f"std: between these bounds it is below {most:g}, not {std:g}.")
    total = ((most / std) ** 2 - 1) / (max - min)
    return _beta(total * (mean - min), total * (max - mean), min, max)


def _loguniform(min: float, max: float) -> Distribution:
    if min <= 0:
        raise StudyError(f"min: should be above 0, not {min:g}.")
    return Distribution(_scipy_shape("loguniform", a=min, b=max))


def _scipy_shape(name: str, /, **parameters: float) -> SciPyShape:
    shape = SciPyShape(name, tuple(parameters.values()))
    if math.isnan(shape.tails(0)[0]):
        given = " and ".join(f"{key} = {value:g}" for key, value in parameters.items())
        raise ValueError(f"there is no {name} distribution with {given}")
    return shape


_FORMS: dict[str, tuple[Form, ...]] = {
    "normal": (
        _by_moments(Normal()),
        lambda mean, sigma: Distribution(Normal(), mean, sigma),
        lambda mu, sigma: Distribution(Normal(), mu, sigma),
        lambda loc, scale: Distribution(Normal(), loc, scale),
    ),
    "lognormal": (
        _by_variation(lambda variation: Lognormal(math.sqrt(math.log1p(variation**2)))),
        lambda mu, sigma, loc=0: Distribution(Lognormal(sigma), loc, math.exp(mu)),
        lambda median, sigma: Distribution(Lognormal(sigma), 0, median),
        lambda s, scale, loc=0: Distribution(Lognormal(s), loc, scale),
    ),
    "uniform": (
        lambda min, max: Distribution(Uniform(), min, max - min),
        _by_moments(Uniform()),
        lambda loc, scale: Distribution(Uniform(), loc, scale),
    ),
    "triangular": (_triangular, _by_moments(Triangular()), _scipy_triangular),
    "weibull": (
        lambda shape, scale, loc=0: Distribution(Weibull(shape), loc, scale),
        _by_variation(Weibull.with_variation),
        _scipy_weibull,
    ),
    "gumbel": (_by_moments(Gumbel()), lambda loc, scale: Distribution(Gumbel(), loc, scale)),
    "exponential": (
        _exponential,
        lambda rate: _exponential(1 / rate),
        lambda scale, loc=0: Distribution(Weibull(1), loc, scale),
    ),
    "gamma": (
        _by_variation(lambda variation: _scipy_shape("gamma", a=variation**-2)),
        lambda shape, scale, loc=0: Distribution(_scipy_shape("gamma", a=shape), loc, scale),
        lambda a, scale=1, loc=0: Distribution(_scipy_shape("gamma", a=a), loc, scale),
    ),
    "beta": (
        _beta_by_moments,
        _beta,
        lambda a, b, scale, loc=0: _beta(a, b, loc, loc + scale),
    ),
    "loguniform": (_loguniform, lambda a, b: Distribution(_scipy_shape("loguniform", a=a, b=b))),
    "truncnorm": (
        _by_moments(Normal()),
        lambda a, b, loc=0, scale=1: Distribution(_scipy_shape("truncnorm", a=a, b=b), loc, scale),
    ),
}


@dataclass(frozen=True)
class Family:
    """A kind of distribution, and the ways to state one."""

    name: str
    shapes: tuple[str, ...] = ()
    """For one that has no forms of its own: the shape parameters that SciPy gives it."""

    @classmethod
    def named(cls, written: str) -> "Family":
        """Return the family that a name stands for, or raise `StudyError`."""
        name = written.strip().casefold()
        if (name := _SYNONYMS.get(name, name)) in _FORMS:
            return cls(name)
        from scipy import stats

        found = vars(stats).get(name)
        if isinstance(found, stats.rv_discrete):
            raise StudyError(f'distribution: "{name}" is discrete. Only continuous ones are taken.')
        if not isinstance(found, stats.rv_continuous):
            known = f" There are {', '.join(_FORMS)}, SciPy's others, and samples from a file."
            hint = suggest(name, _FORMS) or known
            raise StudyError(f'distribution: unknown "{written:.60}".{hint}')
        if type(found)._ppf is stats.rv_continuous._ppf:  # It searches for each, in milliseconds.
            advice = "Write samples of it to a file, and give that"
            raise StudyError(f'distribution: the quantiles of "{name}" are too slow. {advice}.')
        return cls(name, tuple((found.shapes or "").replace(",", " ").split()))

    @property
    def keys(self) -> list[str]:
        """The parameters of all its forms."""
        taken = (key for form in self._forms() for key in inspect.signature(form).parameters)
        return list(dict.fromkeys([*self.shapes, *taken]))

    @property
    def usage(self) -> str:
        """How it is stated, in words."""
        ways = "; or ".join(_listed([*self.shapes, *_telling(form)]) for form in self._forms())
        return f'"{self.name}" takes {ways}'

    def distribution(self, given: Parameters, defaults: Parameters) -> Distribution:
        """Return the member with these parameters. Bounds that it does not need truncate it."""
        for key in _POSITIVE:
            if given.get(key, 1) <= 0:
                raise StudyError(f"{key}: should be above 0, not {given[key]:g}.")
        _require_order(given)
        shapes = {key: given[key] for key in self.shapes if key in given}
        rest = {key: value for key, value in given.items() if key not in shapes}
        for form in self._forms(shapes) if len(shapes) == len(self.shapes) else ():
            takes = inspect.signature(form).parameters
            required = {key for key, each in takes.items() if each.default is each.empty}
            values = {**{key: x for key, x in defaults.items() if key in takes}, **rest}
            if required <= values.keys() <= {*takes, "min", "max"}:
                try:
                    whole = form(**{key: values[key] for key in takes if key in values})
                    return _computable(truncated(whole, {k: rest[k] for k in rest.keys() - takes}))
                except (OverflowError, ZeroDivisionError, FloatingPointError):
                    raise ValueError("its values are too large or small to compute with") from None
        raise ValueError(f"{self.usage}. It has {_listed(list(given))}")

    def _forms(self, shapes: Parameters | None = None) -> tuple[Form, ...]:
        if self.name in _FORMS:
            return _FORMS[self.name]
        shape = SciPyShape(self.name) if shapes is None else _scipy_shape(self.name, **shapes)
        return _by_moments(shape), lambda loc=0, scale=1: Distribution(shape, loc, scale)


def truncated(whole: Distribution, bounds: Parameters) -> Distribution:
    """Return the part of a distribution between `min` and `max`, either of which may be absent."""
    _require_order(bounds)
    part = replace(whole, lower=bounds.get("min", -math.inf), upper=bounds.get("max", math.inf))
    if part.is_empty:
        key = "min" if part.lower > whole.mean else "max"
        raise StudyError(
            f"{key}: it cuts off the whole distribution, whose mean is {whole.mean:g}."
        )
    return part


def _require_order(given: Parameters) -> None:
    if given.get("min", -math.inf) >= given.get("max", math.inf):
        raise StudyError(f"min: should be below max ({given['max']:g}), not {given['min']:g}.")


def _computable(marginal: Distribution) -> Distribution:
    shape, bounded = marginal.shape, math.isfinite(marginal.upper - marginal.lower)
    if isinstance(shape, SciPyShape) and not (bounded or math.isfinite(shape.std)):
        raise ValueError(_HEAVY)
    with np.errstate(over="raise", invalid="raise"):
        if not 0 < marginal.std < math.inf:
            raise OverflowError
    return marginal


def _telling(form: Form) -> list[str]:
    """Return a form's keys, but for a shift that is 0 unless it is given."""
    parameters = inspect.signature(form).parameters.items()
    return [key for key, each in parameters if key != "loc" or each.default is each.empty]


def _listed(keys: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(keys[:-1]), *keys[-1:]])) or "none"
