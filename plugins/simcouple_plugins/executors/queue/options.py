"""The options of the executor `queue`."""

import math
import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from simcouple import Duration, Options


def _clock_time(value: Any) -> Any:
    if not (isinstance(value, str) and ":" in value):
        return value
    # "1:30" is 90 seconds to Slurm, and 90 minutes to LSF.
    if not (match := re.fullmatch(r"\s*(?:(\d+)-)?(\d+):([0-5]?\d):([0-5]?\d)\s*", value)):
        raise ValueError(f'"{value}" is unclear. Write "8 h", "08:00:00" or "2-12:00:00"')
    days, hours, minutes, seconds = (int(field or 0) for field in match.groups())
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds


def _megabytes(value: Any) -> int:
    """Count in powers of 1024, as queue systems do."""
    match = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*([mgt])(?:i?b)?\s*", str(value).lower())
    if not match:
        raise ValueError(f'"{value}" is no amount of memory. Write "500 MB" or "32 GB"')
    return math.ceil(float(match[1]) * 1024.0 ** "mgt".index(match[2]))


def _as_list(value: Any) -> Any:
    return value.splitlines() if isinstance(value, str) else value


def _as_name(value: Any) -> Any:
    if not re.fullmatch(r"[^\s\0]+", text := str(value)):
        raise ValueError(f"{text!r} is no name")
    return text if type(value) is int else value


Name = Annotated[str, BeforeValidator(_as_name)]
Lines = Annotated[tuple[str, ...], BeforeValidator(_as_list)]


class QueueOptions(Options):
    system: Literal["slurm", "pbs", "lsf"] | None = None
    """By default, the one whose commands are on the PATH."""
    partition: Name | None = None
    """The partition, which PBS and LSF call a queue."""
    account: Name | None = None
    """The account or project to charge."""
    cores: Annotated[int, Field(ge=1)] | None = None
    """The cores of each job, on one node. The simulator gets as many threads."""
    walltime: Annotated[Duration, BeforeValidator(_clock_time)] | None = None
    """The longest that a job may run, from its start: `"8 h"` or `"08:00:00"`."""
    memory: Annotated[int, BeforeValidator(_megabytes), Field(gt=0)] | None = None
    """The memory of each job: `"32 GB"`."""
    setup: Lines = ()
    """Lines of bash that each job runs first, in the study's folder: `["module load ccx"]`."""
    directives: Lines = ()
    """More options for the job, as a batch script would have them: `["--qos=long"]`."""
    poll: Duration = 10
    """How often the queue is asked, once for all jobs."""
    latency: Duration = 60
    """How long a job's files, or the job itself, may take to show on this machine."""
