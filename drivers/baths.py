"""What the driver of every bath refuses."""

from collections.abc import Collection

from boiling.errors import InputError
from drivers.errors import InstrumentError
from drivers.roles import Wiring


def require_temperatures(wiring: Wiring, inputs: Collection[str]) -> None:
    for entry in wiring.inputs:
        suits = entry.kind == "direct" and entry.quantity == "temperature"
        if not suits or entry.address.lower() not in inputs:
            names = " or ".join(f'"{name}"' for name in inputs if name)
            raise InputError(
                f"{entry.name}: a controller gives temperatures, with no signal and input {names}"
            )


def set_point_refused(kept_c: float, wanted: str) -> InstrumentError:
    return InstrumentError(
        f"keeps its set-point at {kept_c:g} °C, not {wanted}; keep min_c and max_c under [bath] "
        "within the limits on its panel"
    )
