"""What a user should know of a CSV table that is too large to work with."""

from collections.abc import Iterator

from simcouple.exchange.table import RunTable
from simcouple.problem.problem import single_run_view

_WIDE = 100
# Those of a sheet in Excel and in LibreOffice Calc.
_SHEET_COLUMNS, _SHEET_ROWS = 16_384, 1_048_576


def size_lines(table: RunTable, is_picked: bool) -> Iterator[str]:
    """Say so if a spreadsheet would cut the table, and tell of `--columns` if it is wide."""
    width, height = len(table.columns), len(table.groups.evaluations) + 1
    if height > _SHEET_ROWS:
        yield f"Warning: a spreadsheet opens only {_SHEET_ROWS:,} of these {height:,} rows."
    if width > _SHEET_COLUMNS:
        yield f"Warning: a spreadsheet opens only {_SHEET_COLUMNS:,} of these {width:,} columns."
    if width > (_SHEET_COLUMNS if is_picked else _WIDE):
        name, count = table.widest()
        share = f', of which {count:,} are "{name}"' if count > 1 else ""
        yield f"The table has {width:,} columns{share}. Pick names or formulas, as in:"
        derived = ["derived"] if table.groups.derived and name not in table.groups.derived else []
        items = ["id", "variables", "objectives", *derived, *_example(table)]
        yield f'  --columns "{",".join(items)}"'


def _example(table: RunTable) -> list[str]:
    """Return the worst value of what the first constraint on an output limits, as a formula."""
    problem = table.groups.problem
    for constraint in single_run_view(problem).constraints:
        for side in (side for side in constraint.sides if problem.needs(side)):
            if ("constraints", f"{constraint.name}[0]") not in table.columns:
                return [side.text]
            is_upper_limit = constraint.expression.text.startswith(f"({side.text})")
            return [f"{'max' if is_upper_limit else 'min'}({side.text})"]
    return []
