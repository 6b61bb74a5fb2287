"""Tells one instrument from another by the identity that `open` returns."""

import re

from drivers.errors import OtherInstrumentError

_VERSION = re.compile(r"(?!.*(sn|s/n|serial)).*\.\d")
_NO_SERIAL = re.compile(r"(serial)?0*")


def serial_key(identity: str) -> str | None:
    """Its model and serial number, if those come before a last field that is a version.

    >>> serial_key("Keysight, AC6804B, JP001, A.01.2"), serial_key("HEWLETT-PACKARD,34970A,0,1.2")
    ('ac6804b,jp001', None)
    """
    fields = _plain(identity).split(",")
    if len(fields) < 3 or not _VERSION.match(fields[-1]) or _NO_SERIAL.fullmatch(fields[-2]):
        return None
    # The maker's name is left out of *IDN?, since an update turns Agilent into Keysight.
    return ",".join(fields[1:-1] if len(fields) > 3 else fields[:-1])


def same_instrument(known: str, found: str) -> bool:
    """New firmware changes nothing where there is a serial number. Any other difference counts."""
    return (serial_key(known) or _plain(known)) == (serial_key(found) or _plain(found))


def require_same(known: str | None, found: str) -> None:
    """Any instrument will do if none is `known` yet."""
    if known and not same_instrument(known, found):
        raise OtherInstrumentError(
            f'another instrument answers at its address: "{found}", not "{known}". Check that no '
            "cables or ports were swapped. If it is a replacement, resume with --use-changed-rig"
        )


def _plain(identity: str) -> str:
    return "".join(identity.lower().split())
