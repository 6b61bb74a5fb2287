"""The one reader of users' tables: delimited text, xlsx and LabVIEW logs, as people save them.

`read_table` gives a `Table`; `parse_number` reads one typed number and needs no NumPy.
docs/tables.md says what is read, and the limits.
"""

from typing import TYPE_CHECKING

from daq.late_names import late_names

if TYPE_CHECKING:
    from daq.tables.fluids import load_fluid
    from daq.tables.numbers import parse_number
    from daq.tables.profiles import TraceLayout, mean_ra_um, read_profile
    from daq.tables.table import Table, read_table

__all__ = [
    "Table", "TraceLayout", "load_fluid", "mean_ra_um", "parse_number", "read_profile",
    "read_table",
]  # fmt: skip
__getattr__ = late_names(__name__)
