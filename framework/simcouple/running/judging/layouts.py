"""Warns of a value whose surrounding lines differ from those in the first good run."""

import itertools
from collections.abc import Iterable, Iterator

from simcouple.pipeline.places import Place, Places, also, masked, warnings_of
from simcouple.problem.evaluation import Evaluation
from simcouple.store.record import Record

_MOST_QUOTED = 160


class LayoutGuard:
    """Gives each run its warnings. The first good run that it is shown sets the layouts."""

    def __init__(self) -> None:
        self._first: dict[tuple[int, str], tuple[str, Place]] = {}
        """By stage and output, the run that set the layout."""
        self._judged: dict[tuple[int, int], tuple[Places, list[str]]] = {}
        """The store gives runs that stood alike the very same places, so each is judged once."""
        self._wording: dict[str, str] = {}

    def warnings(self, record: Record) -> tuple[str, ...]:
        """Return why a good run's values may be wrong. Runs with one cause get the same words."""
        found: list[str] = []
        for index, simulation in enumerate(record.simulations, 1):
            for stage, run in enumerate(simulation.stages):
                if run.places:
                    if (key := (stage, id(run.places))) not in self._judged:
                        self._judged[key] = (
                            run.places,
                            self._judge(_name(record, index), stage, run.places),
                        )
                    found += self._judged[key][1]
        return tuple(dict.fromkeys(found))

    def _judge(self, run: str, stage: int, places: Places) -> list[str]:
        found = warnings_of(places) | dict(self._moved(run, stage, places))
        return [self._wording.setdefault(f"{stage} {kind}", text) for kind, text in found.items()]

    def _moved(self, later: str, stage: int, places: Places) -> Iterator[tuple[str, str]]:
        """Yield each way in which values stand otherwise, with the warning that says so."""
        moved: dict[tuple[str, str], list[tuple[str, str, str]]] = {}
        for name, place in places.items():
            if place.layout:
                run, first = self._first.setdefault((stage, name), (later, place))
                if lines := _differing_lines(first, place):
                    quotes = _quotes((run, first, lines[0]), (later, place, lines[1]))
                    kind = masked(lines[0]), masked(lines[1])
                    moved.setdefault(kind, []).append((name, run, quotes))
        for kind, ((name, run, quotes), *others) in moved.items():
            fault = f"the value stands in another layout than in {run}, so it may be wrong."
            rest = also([other for other, *_ in others])
            yield f"{name} {kind}", places[name].heading(name) + fault + rest + quotes


def order_of_arrival(record: Record) -> tuple[int, int]:
    """Sort records as they ended, so that every command takes the same one for the first."""
    stored = (run.id for simulation in record.simulations[-1:] for run in simulation.stages[-1:])
    return next(stored, None) or 0, record.id


def by_warning(evaluations: Iterable[Evaluation]) -> dict[str, list[int | None]]:
    """Return the runs that have each warning."""
    runs: dict[str, list[int | None]] = {}
    for evaluation in evaluations:
        for warning in evaluation.warnings:
            runs.setdefault(warning, []).append(evaluation.id)
    return runs


def _name(record: Record, replication: int) -> str:
    """Name a simulation. That of `check` has no id."""
    parts = [f"run {record.id}"] if record.id else []
    return ", ".join(parts + [f"replication {replication}"] * (len(record.simulations) > 1))


def _differing_lines(first: Place, later: Place) -> tuple[str, str] | None:
    pairs = itertools.zip_longest(first.layout.split("\n"), later.layout.split("\n"), fillvalue="")
    return next(((a, b) for a, b in pairs if a != b and masked(a) != masked(b)), None)


def _quotes(*runs: tuple[str, Place, str]) -> str:
    """Quote each run's line that differs, and its value's line if that is another."""
    width = max(len(name) for name, *_ in runs) + 1
    return "".join(
        f"\n  {name + ':':{width}} {line}"
        for name, place, differing in runs
        for line in dict.fromkeys(x.strip()[:_MOST_QUOTED] for x in (differing, place.text) if x)
    )
