"""What lies between a thermometer and the boiling surface: solder, paste or a chip."""

from collections.abc import Sequence

from boiling.reduction import Measured, Uncertain
from daq.rig.section_tables import Layer


def uncertain_resistance(layers: Sequence[Layer]) -> Uncertain:
    """Of them all, in m² K/W."""
    return sum(
        Measured(layer.resistance, layer.u_resistance, layer.name or f"layer {number}").variable()
        for number, layer in enumerate(layers, 1)
    )


def layers_in_words(layers: Sequence[Layer]) -> str:
    return "".join(
        f", less {1e3 * layer.resistance:.3g} K per kW/m² in {layer.name or 'a layer'}"
        for layer in layers
    )
