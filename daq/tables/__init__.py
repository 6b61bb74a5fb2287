"""The one reader of users' tables: delimited text, xlsx and LabVIEW logs, as people save them.

`read_table` gives a `Table`; `parse_number` reads one typed number and needs no NumPy.
docs/tables.md says what is read, and the limits.
"""

from typing import TYPE_CHECKING, Any

from daq.tables.numbers import parse_number

if TYPE_CHECKING:
    from daq.tables.table import Table, read_table

__all__ = ["Table", "parse_number", "read_table"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from daq.tables import table

    return getattr(table, name)
