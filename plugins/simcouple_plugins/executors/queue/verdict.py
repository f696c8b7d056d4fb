"""Decides what caused a job's end: the design, the queue, or the set-up."""

import re
from dataclasses import replace

from simcouple import Failure, Job, LostError, Simulation, StudyError, UnavailableError
from simcouple_plugins.executors.queue.batch_job import BatchJob
from simcouple_plugins.executors.queue.scheduler import State
from simcouple_plugins.executors.queue.spool import Report

_CAUSES: tuple[State, ...] = ("timeout", "memory", "lost")
_LIMITS = {"timeout": "wall time", "memory": "memory"}
_SIGNALLED = ("", "129", "130", "137", "143")
"""The exit codes of a script that was killed, or whose Python was."""


def verdict(batch: BatchJob, job: Job) -> Simulation:
    """Return the result of a job that is over. Raise if its end was no design's fault."""
    report, cause = batch.spool.report(), _cause(batch)
    simulation = report.simulation if report and report.final and not report.error else None
    if simulation and not (simulation.failure and cause):
        return simulation
    if cause == "timeout" or cause == "memory":
        message = f"{batch.title} ran out of {_LIMITS[cause]}"
        if report:
            return _failed(batch, job, report, Failure(cause, f"{message}.{_log(batch)}"))
        advice = f"Raise run.executor.{'walltime' if cause == 'timeout' else 'memory'}."
        raise UnavailableError(f"{message} before its simulation began. {advice}{_log(batch)}")
    if report and report.error and not cause:
        if isinstance(report.error, StudyError):
            raise StudyError(*(f"In {batch.title}: {fault}" for fault in report.error.args))
        raise UnavailableError(f"In {batch.title}: {report.error}")
    if cause or batch.spool.text("exit") in _SIGNALLED:
        raise LostError("error", _loss(batch, cause) + _log(batch))
    when = "in the middle of its simulation" if report else "before its simulation began"
    raise UnavailableError(f"{batch.title} ended {when}. No design is blamed.{_log(batch)}")


def _cause(batch: BatchJob) -> State | None:
    """Return why the queue ended a job. It lists ended jobs only briefly, so read the log too."""
    log, endings = batch.spool.text("log"), batch.scheduler.endings
    said = {state for state, words in endings.items() if re.search(words, log)}
    said |= {entry.state for entry in batch.entries}
    return next((cause for cause in _CAUSES if cause in said), None)


def _loss(batch: BatchJob, cause: State | None) -> str:
    if not batch.id:
        return f"{batch.scheduler.title} never took its job."
    if words := [entry.remark for entry in batch.entries if entry.state == "lost"]:
        return f"{batch.title} was ended from outside: {words[0]}."
    if cause or batch.spool.path("claim").exists():
        return f"{batch.title} was ended from outside."
    folder = batch.spool.receipt.parent
    return f'{batch.title} left the queue with no sign of life. Can the nodes write in "{folder}"?'


def _log(batch: BatchJob) -> str:
    lines = [line for line in batch.spool.text("log").splitlines() if line.strip()]
    return "".join(f"\n  {line:.300}" for line in lines[-8:])


def _failed(batch: BatchJob, job: Job, report: Report, failure: Failure) -> Simulation:
    """Return a simulation whose last stage is the one that the limit ended."""
    files = batch.spool.path("report"), batch.spool.path("log")  # Both have the server's clock.
    times = [file.stat().st_mtime for file in files if file.exists()]
    seconds = max(times) - times[0]
    simulation = report.simulation or Simulation(stages=job.stages or ())
    if not simulation.stages:
        return Simulation(failure=failure, seconds=seconds)
    *runs, last = simulation.stages
    if last.ended and not last.failure:  # The node could not tell of the next one.
        runs.append(last)
        last = replace(last, digest=None, given={}, read={}, places={}, seconds=0, listing=None)
    last = replace(
        last, failure=failure, launched=False, lost=False, seconds=last.seconds + seconds
    )
    return replace(simulation, failure=failure, launched=False, stages=(*runs, last))
