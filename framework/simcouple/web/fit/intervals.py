"""How well the parameters are known, as the page shows it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from simcouple.calibration import answer as calibration
from simcouple.errors import StudyError, describe
from simcouple.formats import strong_pairs
from simcouple.problem.measurements import Comparison
from simcouple.problem.problem import fitted_sets
from simcouple.running.result import Result, nominal_runs
from simcouple.web.fit.plots import Band


@dataclass(frozen=True, eq=False)
class Intervals:
    """What `uncertainty` answered, or why there is no answer."""

    STRONG: ClassVar[float] = 0.8
    """The size from which a correlation is listed."""

    found: Mapping[str, Any] = field(default_factory=dict)
    reason: str = ""
    runs: int = 0
    """How many evaluations the study had."""

    @classmethod
    def of(cls, result: Result) -> "Intervals":
        """Compute them, which is slow. No failure of it costs the rest of the page."""
        try:
            found = calibration.uncertainty(result.problem, nominal_runs(result))
            return cls(found, runs=len(result.evaluations))
        except StudyError as error:
            return cls(reason=str(error))
        except Exception as error:
            return cls(reason=f"Their computation failed: {describe(error)}")

    def strong_correlations(self) -> list[tuple[str, str, float]]:
        """Return each pair once, the strongest first."""
        return strong_pairs(self.found["correlations"], self.STRONG)

    def band(self, name: str, comparison: Comparison) -> Band | None:
        """Return a set's band, if there is one for these very values."""
        band = self.found.get("bands", {}).get(name)
        if band is None or not np.array_equal(band["measured"], comparison.measured):
            return None
        return {end: np.array(band[end], dtype=float) for end in ("low", "high")}


def have_intervals(result: Result) -> bool:
    """Tell whether a study is a calibration with a run to start from."""
    is_calibration = bool(fitted_sets(result.problem))
    return is_calibration and any(run.status == "ok" for run in nominal_runs(result))
