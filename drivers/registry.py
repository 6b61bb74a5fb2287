"""Finds a driver by the name that a rig file gives it."""

import pkgutil
from importlib.metadata import entry_points

from boiling.errors import InputError, suggest
from drivers.roles import Instrument

ENTRY_POINT_GROUP = "boilrig.drivers"

BUILT_IN = {
    "custom": "drivers.custom.instrument:CustomInstrument",
    "fs9721": "drivers.handheld:Fs9721",
    "fs9922": "drivers.handheld:Fs9922",
    "hand-bath": "drivers.operator:HandBath",
    "hand-meter": "drivers.operator:HandMeter",
    "hand-variac": "drivers.operator:HandVariac",
    "hp-3457a": "drivers.hp_3457a:Hp3457a",
    "julabo": "drivers.julabo:Julabo",
    "keithley-2700": "drivers.keithley:Keithley2700",
    "keithley-daq6510": "drivers.keithley:KeithleyDaq6510",
    "keysight-34970a": "drivers.keysight_34970a:Keysight34970a",
    "labjack-t7": "drivers.labjack.t7:LabJackT7",
    "labjack-u6": "drivers.labjack.u6:LabJackU6",
    "modbus-pid": "drivers.modbus.controller:ModbusPid",
    "ni-heater": "drivers.ni.heater:NiHeater",
    "ni-input": "drivers.ni.inputs:NiInput",
    "none": "drivers.unwired:Unwired",
    "scpi-meter": "drivers.scpi_meter:ScpiMeter",
    "scpi-supply": "drivers.scpi_supply:ScpiSupply",
}


def driver_names() -> list[str]:
    """Built-in drivers, and those that other installed packages add."""
    return sorted({*BUILT_IN, *entry_points(group=ENTRY_POINT_GROUP).names})


def find_driver(name: str) -> type[Instrument]:
    """Import a driver's class. Another package cannot replace a built-in one."""
    key = name.strip().lower()
    if key in BUILT_IN:
        driver: type[Instrument] = pkgutil.resolve_name(BUILT_IN[key])
        return driver
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        if entry.name.lower() == key:
            try:
                driver = entry.load()
            except Exception as error:
                raise InputError(
                    f"driver {name!r} ({entry.value}) fails to load: {error}"
                ) from None
            if not (isinstance(driver, type) and issubclass(driver, Instrument)):
                raise InputError(f"driver {name!r} ({entry.value}) is not an Instrument class")
            return driver
    raise InputError(f"unknown driver {name!r}; {suggest(name, driver_names())}")
