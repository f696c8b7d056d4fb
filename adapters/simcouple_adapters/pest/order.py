"""Whether the measurements that a study pairs with `vector` are in the order of reading."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from simcouple import Context, StudyError
from simcouple_adapters.pest.control import observation_rows
from simcouple_adapters.pest.loading import identifier
from simcouple_adapters.pest.sections import Sections


def order_warnings(names: Sequence[str], context: Context) -> tuple[str, ...]:
    """Warn if the constants name the observations in another order, or else a control file does."""
    read = [identifier(name).lower() for name in names]
    for source, listed in _orders(context, len(read)):
        if sorted(order := [identifier(name).lower() for name in listed]) == sorted(read):
            if order == read:
                return ()
            theirs, ours = next(pair for pair in zip(order, read, strict=True) if len({*pair}) > 1)
            return (
                f'it is in the order of reading, with "{ours}" where {source} has "{theirs}". '
                "Values that are paired by position may not belong together. Match them by name, "
                "with the option `table` and [observations].",
            )
    return ()


def _orders(context: Context, count: int) -> Iterator[tuple[str, Sequence[str]]]:
    """Yield the lists of names that may tell the order of the measurements, the surest first."""
    columns = dict(context.constants)
    for name, table in context.constants.items():
        if isinstance(table, dict):
            columns |= {f"{name}.{key}": column for key, column in table.items()}
    alike = {name: x for name, x in columns.items() if isinstance(x, list) and len(x) == count}
    for name, column in alike.items():
        if all(isinstance(cell, str) and cell for cell in column):
            yield f"the constant {name}", column
    for path in sorted(context.study_dir.glob("*.[pP][sS][tT]")) if alike else ():
        with suppress(StudyError):
            yield path.name, [row.name("obsnme") for row in observation_rows(Sections(path))]
