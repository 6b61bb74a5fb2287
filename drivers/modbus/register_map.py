"""A controller's register map: shipped in maps.toml, and open to change in a rig file."""

import functools
import tomllib
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from drivers.settings import Section

Word = Annotated[int, Field(ge=0, le=0xFFFF)]
Decimals = Annotated[int, Field(ge=0, le=3)]
_SAME_AS = {"omega-cn7500": "delta-dtb"}
_EUROTHERM_MODE = 199


class Condition(Section):
    """A register or bit that must hold a value for the controller to obey."""

    word: Word | None = None
    """The address of a register. Give this or `bit`."""
    bit: Word | None = None
    """The address of a bit."""
    mask: Word = 0xFFFF
    """The bits of the register that are compared."""
    equals: Word
    """The value that it must have."""
    advice: str
    """What boilrig tells the operator if it does not."""

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if (self.word is None) == (self.bit is None):
            raise ValueError("give either word (a register) or bit")
        return self


class RegisterMap(Section):
    measured: Word
    """The address of the measured temperature. Three registers in a row must be readable from here,
    or from `set_point` if that is the address just before."""
    set_point: Word
    """The address of the stored set-point."""
    floats_at: Word | None = None
    """If given, temperatures are 32-bit floats, at this address plus twice the register's."""
    measured_decimals: Decimals | None = None
    """1 if the `measured` register holds 25.0 °C as 250."""
    set_point_decimals: Decimals | None = None
    """The same for the set-point."""
    remote_set_point: Word | None = None
    """The address of a set-point that is not stored in EEPROM."""
    remote_select: Word | None = None
    """The register in which the value 1 selects the remote set-point."""
    remote_lapse_s: float | None = Field(None, gt=0, le=3600)
    """How long the controller keeps a remote set-point that is not sent again: 5 s on a Eurotherm.
    A rig that would send it less often is refused."""
    working_set_point: Word | None = None
    """The address of the set-point in use, which the input "set-point" reads."""
    break_register: Word | None = None
    """The status register that shows a broken sensor."""
    break_mask: Word = 0xFFFF
    """The bits of that register that mean a broken sensor."""
    fault_values: tuple[tuple[Word, str], ...] = ()
    """`[[value, "cause"], ...]`: measured values that are error codes, not temperatures."""
    celsius_bit: Word | None = None
    """The address of a bit that must be 1, which means °C."""
    fahrenheit_register: Word | None = None
    """The status register that shows °F."""
    fahrenheit_mask: Word = 0xFFFF
    """The bits of that register that mean °F."""
    conditions: tuple[Condition, ...] = ()
    """What must be true before the controller accepts a set-point."""

    @model_validator(mode="after")
    def _usable(self) -> Self:
        written = (self.set_point, self.remote_set_point, self.remote_select)
        read = (self.measured, self.working_set_point)
        if self.floats_at is None:
            for key in ("measured_decimals", "set_point_decimals"):
                if getattr(self, key) is None:
                    raise ValueError(f"{key} is missing: 1 if the register holds 25.0 °C as 250")
        elif _EUROTHERM_MODE in written:
            raise ValueError("a wrong value in a Eurotherm's register 199 destroys its calibration")
        elif self.floats_at + 2 * max(n or 0 for n in (*read, *written)) >= 0xFFFF:
            raise ValueError("floats_at plus twice an address is beyond the last register")
        return self


@functools.cache
def shipped_maps() -> dict[str, dict[str, Any]]:
    maps = tomllib.loads(Path(__file__).with_name("maps.toml").read_text(encoding="utf-8"))
    return maps | {name: maps[twin] for name, twin in _SAME_AS.items()} | {"custom": {}}
