"""The error for hardware that is not there or does not obey."""


class InstrumentError(Exception):
    """An instrument is missing or did not do as told. The message says what to do; exit 5."""


class LockedOutError(InstrumentError):
    """A heater's watchdog has locked its device, which arming the heater will release."""


class SwitchedOffError(InstrumentError):
    """A person, or the device's own protection, switched a heater off. It stays off."""


class OtherInstrumentError(InstrumentError):
    """The instrument at a heater's address is not the one that was there before."""
