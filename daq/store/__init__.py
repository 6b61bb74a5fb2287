"""The run store: its schema, its one writer and its readers."""

from typing import TYPE_CHECKING

from daq.late_names import late_names

if TYPE_CHECKING:
    from daq.store.backup import back_up
    from daq.store.reader import Run
    from daq.store.writer import RunWriter, StoreError

__all__ = ["Run", "RunWriter", "StoreError", "back_up"]
__getattr__ = late_names(__name__)
