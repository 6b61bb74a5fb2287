"""The loops that hold the heat flux and the pool's state."""

from typing import TYPE_CHECKING

from daq.late_names import late_names

if TYPE_CHECKING:
    from control.loops.conduction import ConductionLoop
    from control.loops.flux import AutomaticFluxLoop
    from control.loops.pool_balance import Coolant
    from control.loops.pool_heater import PoolHeaterLoop
    from control.loops.pressure import PressureLoop

__all__ = [
    "AutomaticFluxLoop", "ConductionLoop", "Coolant", "PoolHeaterLoop", "PressureLoop",
]  # fmt: skip
__getattr__ = late_names(__name__)
