"""For `locate` in structured files: which names tell items apart, and which mark a history."""

import re

_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_NAMING = {"name", "names", "id", "ids", "key", "label", "for", "title", "tag", "node"}
_STEPS = {
    *("step", "steps", "timestep", "timesteps", "scstep", "iter", "iteration", "iterations", "it"),
    *("cycle", "cycles", "epoch", "epochs", "increment", "increments", "frame", "frames"),
    *("interval", "intervals", "generation", "generations", "calculation", "history"),
}
_CLOCKS = {"time", "times", "t", "begin", "date", "timestamp"}


def is_naming(name: str) -> bool:
    """Tell whether a field of this name says which item it is, as `id` and `partName` do."""
    return _last_word(name) in _NAMING or name.lstrip("@").lower() == "mode"


def is_history(name: str) -> bool:
    """Tell whether items of this name follow each other in a run, as `timestep` says."""
    return _last_word(name) in _STEPS


def is_step_count(name: str) -> bool:
    """Tell whether a field or a dimension of this name gives the time or the step."""
    return is_history(name) or name.lstrip("@").lower() in _CLOCKS


def _last_word(name: str) -> str:
    return "".join(_WORD.findall(name)[-1:]).lower()
