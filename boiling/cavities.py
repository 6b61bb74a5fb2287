"""Which cavities can nucleate."""

from boiling.errors import InputError
from boiling.fluids import Saturation


def active_cavity_radii(state: Saturation, superheat_k: float, q: float) -> tuple[float, float]:
    """The radii of the smallest and the largest cavity mouth that can nucleate, in m.

        r = k·ΔT/(2q) · [1 ± (1 − 8·σ·T_sat·q/(ρ_v·h_lv·k·ΔT²))^0.5], with T_sat in K

    state: the saturated pool.
    superheat_k: ΔT, the wall less T_sat, K.
    q: the heat flux, W/m².

    Range: superheats at which the root is real. A lower one is refused.
    Source: Bergles and Rohsenow, as Stelute (2004) states it.

    His case of R-123 at 76 °C, in µm:

    >>> from boiling.fluids import find_fluid
    >>> r123 = find_fluid("R123")
    >>> small, large = active_cavity_radii(r123.saturation(r123.p_sat(349.15)), 13, 114.4e3)
    >>> round(1e6 * small, 3), round(1e6 * large, 2)
    (0.132, 7.09)
    """
    k = state.liquid.conductivity
    onset_k = (
        8 * state.surface_tension * state.t * q / (state.vapour.density * state.latent_heat * k)
    ) ** 0.5
    if superheat_k < onset_k:
        raise InputError(
            f"no cavity is active at a superheat of {superheat_k:g} K: at {q / 1e3:g} kW/m² the "
            f"first cavity becomes active at {onset_k:.3g} K"
        )
    middle, spread = k * superheat_k / (2 * q), (1 - (onset_k / superheat_k) ** 2) ** 0.5
    return middle * (1 - spread), middle * (1 + spread)
