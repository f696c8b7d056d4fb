"""What the terminal and the page both say about a step."""

from collections.abc import Iterator

from simcouple.decision.front import Front
from simcouple.decision.solution import Solution, key_of, weights_of
from simcouple.decision.steps import Step, Wish
from simcouple.formats import counted, number

_NOISE = 1e-6  # Of an objective's range: by this much the solver may overstep a bound.
_TITLES = {
    "neutral": "the neutral compromise",
    "classify": "a classification of {}",
    "aim": "a reference point",
    "between": "intermediate solutions",
    "project": "the projection of {}",
}


def name_of(solution: Solution) -> str:
    """Return what a sentence calls a solution."""
    return "an interpolated point" if solution.interpolated else f"run {solution.run}"


def lapse_of(chosen: Solution, front: Front) -> str:
    """Say why a chosen solution no longer holds, unless it does."""
    for run in weights_of(chosen):
        if obstacle := front.obstacle(run):
            which = f"its run {run}" if chosen.interpolated else "it"
            return f"The choice of {name_of(chosen)} no longer holds: {which} {obstacle}."
    return ""


def class_of(wish: Wish) -> str:
    """Return a wish as it is typed."""
    return wish.kind if wish.level is None else f"{wish.kind}:{number(wish.level)}"


def title_of(step: Step) -> str:
    """Return what a step asked, and where its answers come from."""
    what = _TITLES[step.kind].format(step.base and name_of(step.base))
    ground = "on the interpolation" if step.interpolated else "from the stored runs"
    spent = f"after {counted(len(step.trials), 'new run')}" if step.trials else ground
    return f"Step {step.number}, {what}, {spent}"


def remarks_on(step: Step) -> Iterator[str]:
    """Yield what a step's table does not show by itself."""
    if step.outdated:
        yield "The study was edited after this step, so these are the values of that time."
        return
    if broken := ", ".join(_broken_bounds(step)):
        yield f"Nothing known meets all the bounds, so even NIMBUS gives up too much of {broken}."
    if any(solution.interpolated for solution in step.solutions):
        yield "An interpolated point has no design. Project it to find a real one near it."
    elif step.wishes and step.base and set(map(key_of, step.solutions)) == {key_of(step.base)}:
        yield "No run meets this better. Refine the step to look for one, or give up more for it."
    elif step.kind == "between" and len(step.solutions) < len(step.targets):
        yield "Too few runs lie between the two. Refine the step to look for more, or interpolate."


def _broken_bounds(step: Step) -> Iterator[str]:
    """Yield the objectives that NIMBUS could not hold, as happens from an interpolated point."""
    found = next((s for s in step.solutions if "NIMBUS" in s.methods), None)
    if not found or not step.base:
        return
    for name, wish in step.wishes.items():
        bound = wish.level if wish.kind == "worsen" else step.base.objectives[name]
        if wish.kind != "free" and bound is not None:
            sign = -1 if step.senses[name] == "maximize" else 1
            noise = _NOISE * abs(step.nadir[name] - step.ideal[name])
            if sign * (found.objectives[name] - bound) > noise:
                yield name
