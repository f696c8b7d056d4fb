"""How a study's runs came about, as the store has it and whatever the study's file says today."""

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

from simcouple.formats import counted
from simcouple.pipeline.digests import digest_of
from simcouple.problem.evaluation import Evaluation
from simcouple.running.provenance import OPTIMIZERS, REDO, SOFTWARE
from simcouple.running.result import Result
from simcouple.store.record import IMPORTED, Origin, Record
from simcouple.store.store import Store
from simcouple.study.plan import Plan

_DIGEST = 12
_MOST_ELEMENTS = 12
_WITHOUT_OPTIMIZER = {
    "add": "added by hand",
    "import": "imported",
    "imported scatter": "imported",
    "question": "made to answer a question",
    "scatter": "drawn from the scatter",
}
_PURPOSES = {"decision": " to refine the decision", "ask": " for tests by hand"}


Batches = Mapping[str, Sequence[Evaluation]]
"""Runs, by what can be said of them."""


@dataclass(frozen=True)
class Origins:
    """What made the runs, and with what the answer's was simulated."""

    proposers: Batches
    software: Batches
    constants: Sequence[tuple[str, str]]
    study_files: Sequence[tuple[str, str]]
    """The study's own file, with its measurements, tables and plugins, by name and digest."""
    files: Sequence[tuple[str, str]]
    """Those that the answer's run reached, by name and digest."""
    other_files: Sequence[tuple[str, str]]
    """The rest of the simulator, such as its templates, as the last call found it."""
    edited: datetime | None
    """When a change to the simulator or to the output rules was last accepted."""

    @classmethod
    def of(cls, plan: Plan, result: Result, run: Evaluation | None) -> "Origins":
        """Read them from the store."""
        with Store.viewed(plan.results_folder) as store:
            origins, record = store.origins(), store.record(run.id) if run and run.id else None
            turns, software = store.note(OPTIMIZERS) or [], store.note(SOFTWARE) or []
            setup, edited = store.note("setup") or {}, store.note("edited")
        runs = [e for e in result.evaluations if e.id in origins]
        simulated = [e for e in runs if origins[e.id or 0] not in IMPORTED]
        constants = {**result.problem.constants, **(record.constants if record else {})}
        for each in result.problem.scatter.uncertain:
            constants.pop(each.name, None)
        versions = plan.pipeline.versions
        own = map(versions.key, [Path(plan.source).absolute(), *plan.pipeline.own_files])
        files = _files_of(record) if record else []
        reached = {(name.rpartition("/")[2], digest) for name, digest in files}.union(files)
        others = _files_in(setup.get("simulator", {}), plan.pipeline.study_dir) if simulated else ()
        return cls(
            proposers=_batches(runs, lambda e: _proposer(e, origins[e.id or 0], turns)),
            software=_batches(simulated, lambda e: _versions(e, software)),
            constants=[(name, _constant(value)) for name, value in constants.items()],
            study_files=[(_name(key), versions.version(key)[:_DIGEST]) for key in own],
            files=files,
            other_files=[(name, x) for name, x in others if (name, x) not in reached],
            edited=edited and datetime.fromtimestamp(edited, UTC),
        )


def _batches(runs: Sequence[Evaluation], text_of: Callable[[Evaluation], str]) -> Batches:
    alike = defaultdict(list)
    for run in runs:
        alike[text_of(run)].append(run)
    return dict(alike)


def _proposer(run: Evaluation, origin: Origin, turns: Sequence[Mapping[str, Any]]) -> str:
    if origin in _WITHOUT_OPTIMIZER:
        return _WITHOUT_OPTIMIZER[origin]
    earlier = (turn for turn in reversed(turns) if turn["after"] < (run.id or 0))
    if not (turn := next((t for t in earlier if t["origin"] in (origin, REDO)), None)):
        return "the optimizer and the seed are not recorded"
    if turn["origin"] == REDO:
        return "earlier designs, run again after a change"
    options = ", ".join(f"{name} = {value}" for name, value in turn["options"].items())
    optimizer = f"{turn['name']} ({options})" if options else turn["name"]
    seed = f"the {'drawn ' if turn['is_drawn'] else ''}seed {turn['seed']}"
    return f"{optimizer}{_PURPOSES.get(origin, '')}, with {seed}"


def _versions(run: Evaluation, software: Sequence[Mapping[str, Any]]) -> str:
    started = run.started.timestamp() if run.started else 0
    used = [each["versions"] for each in software if each["since"] <= started]
    return ", ".join(map(" ".join, used[-1].items())) if used else "the versions are not recorded"


def _files_of(record: Record) -> list[tuple[str, str]]:
    """Return the files that a run reached. Installed modules come last, being many."""
    stages = (stage for simulation in record.simulations for stage in simulation.stages)
    files = {key: digest for stage in stages for key, digest in stage.files.items() if digest}
    ordered = sorted(files, key=lambda key: key.endswith(".py") == (_name(key) != key))
    counts = Counter(map(_name, files))
    names = (_name(key, 2 if counts[_name(key)] > 1 else 1) for key in ordered)
    return list(dict.fromkeys(zip(names, (files[key][:_DIGEST] for key in ordered), strict=True)))


def _files_in(simulator: Mapping[str, str], folder: Path) -> Iterator[tuple[str, str]]:
    """Yield the files of a fingerprint, whose other parts are its modules' options."""
    modules = {part.removesuffix(".plugin") for part in simulator if part.endswith(".plugin")}
    for part, digest in simulator.items():
        is_option = part.rpartition(".")[0] in modules or part.startswith("the ")
        if not is_option or (folder / part).is_file():
            yield part, digest[:_DIGEST]


def _name(text: str, depth: int = 1) -> str:
    """Return a full path, of any system, as its last names, and any other text as it is."""
    paths = PurePosixPath(text), PureWindowsPath(text)
    return next(("/".join(path.parts[1:][-depth:]) for path in paths if path.is_absolute()), text)


def _constant(value: Any) -> str:
    """Return a constant in full precision, or a summary of a long one."""
    leaves = list(_leaves(value))
    if len(leaves) <= _MOST_ELEMENTS:
        return json.dumps(_without_paths(value), ensure_ascii=False, default=str)
    numbers = [leaf for leaf in leaves if isinstance(leaf, int | float)]
    span = f", from {min(numbers)!r} to {max(numbers)!r}" if numbers else ""
    digest = digest_of(value)[:_DIGEST]
    return f"in summary: {counted(len(leaves), 'value')}{span}, with the digest {digest}"


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _leaves(item)
    else:
        yield value


def _without_paths(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_paths(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_without_paths, value))
    return f"…/{_name(value)}" if isinstance(value, str) and _name(value) != value else value
