"""Which cavities can nucleate."""

from boiling.errors import InputError
from boiling.fluids import Saturation


def active_cavity_radii(state: Saturation, superheat_k: float, q: float) -> tuple[float, float]:
    """The smallest and largest active mouth radius in m, at `q` in W/m² (Bergles and Rohsenow).

        r = k·ΔT/(2q) · [1 ± (1 − 8·σ·T_sat·q/(ρ_v·h_lv·k·ΔT²))^0.5], with T_sat in K

    R-123 at 76 °C, 13 K and 114.4 kW/m² gives 0.132 and 7.09 µm.
    """
    k = state.liquid.conductivity
    onset_k = (
        8 * state.surface_tension * state.t * q / (state.vapour.density * state.latent_heat * k)
    ) ** 0.5
    if superheat_k < onset_k:
        raise InputError(
            f"no cavity is active at a superheat of {superheat_k:g} K: "
            f"at {q / 1e3:g} kW/m² the first needs {onset_k:.3g} K"
        )
    middle, spread = k * superheat_k / (2 * q), (1 - (onset_k / superheat_k) ** 2) ** 0.5
    return middle * (1 - spread), middle * (1 + spread)
