"""From instruments to calibrated samples: stations, their threads, clocks and conversion."""

from typing import TYPE_CHECKING

from daq.late_names import late_names

if TYPE_CHECKING:
    from daq.acquire.clock import SimulatedClock
    from daq.acquire.conversion import Converter, encoder
    from daq.acquire.driver_calls import cut_heater, reopen_off
    from daq.acquire.hand_station import HandStation
    from daq.acquire.hand_work import HandWork
    from daq.acquire.read_only_rig import looking_at
    from daq.acquire.station import Outputs, Pulsing, Stop
    from daq.acquire.threaded_station import ThreadedStation, open_station

__all__ = [
    "Converter", "HandStation", "HandWork", "Outputs", "Pulsing", "SimulatedClock", "Stop",
    "ThreadedStation", "cut_heater", "encoder", "looking_at", "open_station", "reopen_off",
]  # fmt: skip
__getattr__ = late_names(__name__)
