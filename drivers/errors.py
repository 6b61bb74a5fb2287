"""The error for hardware that is not there or does not obey."""


class InstrumentError(Exception):
    """An instrument is missing or did not do as told. The message says what to do; exit 5."""
