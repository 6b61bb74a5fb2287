"""The ports and devices attached to this computer. Nothing is opened, and no network searched."""

import threading
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from boiling.errors import InputError
from daq.acquire.driver_calls import cause_of
from drivers.errors import InstrumentError
from drivers.links.serial_port import usb_ports
from drivers.registry import BUILT_IN, driver_names, find_driver
from drivers.roles import Bath, DigitalOutput, Heater, Sensor

SEARCH_S = 10.0
_ROLES = {Sensor: "sensor", Heater: "heater", Bath: "bath", DigitalOutput: "trigger"}
_LOCAL_BUSES = ("GPIB", "USB")


class Device(NamedTuple):
    address: str
    """As a rig file spells it."""
    description: str = ""


@dataclass
class Bus:
    """`problem` says why it could not be searched, if it could not."""

    name: str
    devices: tuple[Device, ...] = ()
    problem: str = ""


class DriverEntry(NamedTuple):
    name: str
    roles: tuple[str, ...]
    built_in: bool
    summary: str
    problem: str = ""


def find_devices() -> list[Bus]:
    """Serial, VISA and NI, side by side, since a vendor's library can hang."""
    searches = {"serial": _serial_ports, "visa": _visa_resources, "ni": _ni_devices}
    buses = [Bus(name, problem=f"no answer within {SEARCH_S:g} s") for name in searches]
    threads = [
        threading.Thread(target=_search, args=(bus, searches[bus.name]), daemon=True)
        for bus in buses
    ]
    with warnings.catch_warnings(action="ignore"):
        for thread in threads:
            thread.start()
        deadline = time.monotonic() + SEARCH_S
        for thread in threads:
            thread.join(max(0.0, deadline - time.monotonic()))
    return buses


def installed_drivers() -> list[DriverEntry]:
    """Every name that `driver` can take in a rig file."""
    entries = []
    for name in driver_names():
        try:
            driver = find_driver(name)
        except InputError as error:
            entries.append(DriverEntry(name, (), name in BUILT_IN, "", str(error)))
            continue
        roles = tuple(word for role, word in _ROLES.items() if issubclass(driver, role))
        summary = " ".join((driver.__doc__ or "").strip().split("\n\n")[0].split())
        entries.append(DriverEntry(name, roles, name in BUILT_IN, summary))
    return entries


def _search(bus: Bus, search: Callable[[], list[Device]]) -> None:
    try:
        bus.devices, bus.problem = tuple(sorted(set(search()))), ""
    except Exception as error:
        bus.problem = cause_of(error)


def _serial_ports() -> list[Device]:
    from serial.tools.list_ports import comports

    by_serial = [
        Device(name, f"{devices[0]} by its serial number, in whichever USB socket it is")
        for name, devices in usb_ports().items()
        if len(devices) == 1
    ]
    return by_serial + [
        Device(
            port.device,
            ", ".join(text for text in (port.description, port.hwid) if text and text != "n/a"),
        )
        for port in comports()
    ]


def _visa_resources() -> list[Device]:
    import pyvisa

    manager = pyvisa.ResourceManager()
    if not type(manager.visalib).__module__.startswith("pyvisa_py"):
        return [Device(n) for bus in _LOCAL_BUSES for n in manager.list_resources(f"{bus}?*INSTR")]
    # pyvisa-py broadcasts on every network whatever the query, so each bus is asked by itself.
    from pyvisa_py.sessions import Session

    local = {
        kind.name.upper(): session
        for (kind, resource), session in Session.iter_valid_session_classes()
        if kind.name.upper() in _LOCAL_BUSES and resource == "INSTR"
    }
    found = [Device(name) for session in local.values() for name in session.list_resources()]
    if not found:
        raise InstrumentError(
            "no vendor's VISA library was found; GPIB and USB instruments need NI-VISA or "
            "Keysight IO Libraries. LAN and RS-232 ones do not"
        )
    return found


def _ni_devices() -> list[Device]:
    from nidaqmx.errors import DaqNotFoundError, DaqNotSupportedError
    from nidaqmx.system import System

    try:
        devices = list(System.local().devices)
    except (DaqNotFoundError, DaqNotSupportedError):
        raise InstrumentError("NI-DAQmx is not installed; only NI boards need it") from None
    return [Device(device.name, device.product_type) for device in devices]
