"""The keys that say how a user's table is read, under `[constants]` and `[observations]`."""

from contextlib import suppress
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, field_validator

from simcouple.options import Options
from simcouple.problem.conditions import Array

_SINGLE_PRECISION = 1e-7  # A flag such as -9999.9 may have passed through it.


class TableOptions(Options):
    """What settles how a file is read, where it leaves doubt."""

    sheet: str | int | None = None
    separator: str | None = None
    decimal: Literal[".", ","] | None = None
    header: Annotated[int, Field(ge=1)] | None = None
    gaps: list[float | str] | None = None

    @field_validator("gaps", "only", mode="before", check_fields=False)
    @classmethod
    def _as_list(cls, given: Any) -> Any:
        return [given] if isinstance(given, str | int | float) else given

    @property
    def layout(self) -> dict[str, Any]:
        """The arguments for `read_sheet`."""
        return self.model_dump(include={"sheet", "separator", "decimal", "header"})

    @property
    def gap_words(self) -> set[str]:
        """The texts that `gaps` lists, case-folded."""
        return {gap.strip().casefold() for gap in self.gaps or () if isinstance(gap, str)}

    def flagged(self, numbers: Array) -> Array:
        """Mark the numbers that `gaps` lists."""
        flags = np.zeros(numbers.shape, bool)
        for flag in self.gaps or ():
            with suppress(ValueError):
                flags |= np.isclose(numbers, float(flag), rtol=_SINGLE_PRECISION, atol=0)
        return flags
