"""How long a running study will take, judged by its latest runs."""

import itertools
import statistics
from collections.abc import Sequence

from simcouple.running.result import Result
from simcouple.running.settings import RunSettings
from simcouple.running.steering.status import StudyStatus

_LEAST_RECENT = 20


def seconds_left(
    status: StudyStatus, result: Result, settings: RunSettings, now: float
) -> float | None:
    """Return when the owner will be done, or None if that is unknown or overdue."""
    workers, last = status.workers or 1, status.last
    timed = ((e.started.timestamp(), e.seconds) for e in reversed(result.evaluations) if e.started)
    recent = list(itertools.islice((x for x in timed if x[1]), max(_LEAST_RECENT, 4 * workers)))
    if not (recent and status.origin):
        return None
    ages = [now - (design.started or now) for design in status.having("running")]
    own = [(started, seconds) for started, seconds in recent if started >= (last.began or now)]
    each = statistics.fmean(seconds for _, seconds in own or recent)
    each = each if own else max([each, *ages])  # The simulator may have been changed since those.
    rests = [max(each - age, 0) for age in ages]
    if status.stopping or status.origin == "add":
        count = 0 if status.stopping else len(status.having("waiting"))
    elif status.origin == "run" and last.budget:
        count = max((last.budget - result.simulations) // settings.replications - len(rests), 0)
    else:
        return None
    starts = sorted(started for started, _ in own)
    left = max(_drained(rests, count, each, workers), count * _interval(starts, workers))
    if settings.max_time and last.began and status.origin == "run":
        left = min(left, max(last.began + settings.max_time - now, 0) + each)
    return left or None


def _drained(rests: Sequence[float], count: int, each: float, workers: int) -> float:
    """Return when the workers are through with their runs, and with `count` more."""
    free = sorted([*rests, *[0.0] * (workers - len(rests))])[-workers:]
    rounds, turn = divmod(count - 1, workers)
    return max(free[-1], free[turn] + (rounds + 1) * each) if count else free[-1]


def _interval(starts: Sequence[float], workers: int) -> float:
    """Return the time from one start to the next, which includes the optimizer's thinking.

    Workers tend to start together, so each start is compared with that of a round before.
    """
    rounds = [later - earlier for earlier, later in zip(starts, starts[workers:], strict=False)]
    return statistics.fmean(rounds) / workers if rounds else 0
