"""Turns a library that owns its loop into a generator, by running it in a process of its own.

A thread would not do. SciPy's COBYQA holds a global lock while it waits for a value, and NOMAD
keeps global state, takes over Ctrl-C and cannot be left by an exception. A process can always be
ended, and what it prints stays out of ours.
"""

import contextlib
import os
import pickle
import pkgutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from simcouple import StudyError
from simcouple.search import Floats
from simcouple_plugins.optimizers.bridges.lattice import Lattice
from simcouple_plugins.system import Child, spawn


@dataclass(frozen=True, eq=False)
class Answers:
    """What a library is told of a batch of points, in one row for each."""

    costs: Floats
    constraints: Floats
    failed: NDArray[np.bool_]


Search = Generator[Floats, Answers, None]
"""An endless search: it yields batches of points in the unit cube, and is sent their answers."""

Evaluate = Callable[[Floats], Answers]


@dataclass(frozen=True, eq=False, kw_only=True)
class SolverSetup:
    """The problem, the method and the starts that a library's loop is given."""

    method: str
    settings: Mapping[str, Any]
    starts: Floats
    """The points to start from, best first."""
    lattice: Lattice
    objectives: int
    constraints: int
    rng: np.random.Generator


def run_apart(loop: str, setup: SolverSetup, complaint: str | None = None) -> Search:
    """Run `loop(setup, evaluate)`, named as "module:function", and yield what it wants evaluated.

    It is an error if the loop ends, or if it prints the complaint as it starts. Closing the
    generator ends the process. If ours is killed, the other one ends by itself.
    """
    with tempfile.TemporaryFile() as log, _start(loop, log) as process:
        assert process.stdin and process.stdout
        try:
            _send(setup, process.stdin)
            points = pickle.load(process.stdout)
            if complaint and complaint in _printed(log):
                raise _fault(setup, log)
            while True:
                _send((yield points), process.stdin)
                points = pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            raise _fault(setup, log) from None
        finally:
            process.kill()
            with contextlib.suppress(OSError):
                process.stdin.close()


def _start(loop: str, log: IO[bytes]) -> Child:
    return spawn(
        [sys.executable, "-P", "-m", __name__, loop],  # -P: no file of the user's shadows a module.
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=log,
        env={**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
    )


def _send(message: object, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def _printed(log: IO[bytes]) -> str:
    log.seek(0)
    return " ".join(log.read().decode(errors="replace").split())


def _fault(setup: SolverSetup, log: IO[bytes]) -> StudyError:
    said = _printed(log) or "nothing"
    return StudyError(
        f'The optimizer\'s method "{setup.method}" cannot go on. It said: {said:.400}'
    )


def _serve(loop: str) -> None:
    """Be the other process."""
    requests = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)

    def evaluate(points: Floats) -> Answers:
        try:
            _send(points, requests)
            answers: Answers = pickle.load(sys.stdin.buffer)
        except (EOFError, OSError):
            os._exit(0)  # The study is gone, and a library might swallow an exception.
        return answers

    try:
        pkgutil.resolve_name(loop)(pickle.load(sys.stdin.buffer), evaluate)
    except Exception as error:
        print(error, file=sys.stderr, flush=True)
        os._exit(1)


if __name__ == "__main__":
    _serve(sys.argv[1])
