"""Nucleate pool-boiling correlations. Each returns h in W/(m² K).

Each takes `at`, the `Conditions`: a fluid, p in Pa, q in W/m², Ra in µm and the wall's material.
In the equations M is in kg/kmol, pr = p/p_crit and log is to base 10. Where an author used the
older roughness Rp, Ra stands in for it. `registry` warns outside each one's range. Unless an
example says otherwise, its value was worked out separately from the equation as Stelute (2004)
prints it. `ht` is imported on first use.
"""

import re

import numpy as np

from boiling.arrays import Floats
from boiling.constants import GAS_CONSTANT, GRAVITY
from boiling.correlations.conditions import Conditions
from boiling.fluids import Fluid, MissingPropertyError, Saturation
from boiling.materials import COPPER, Material
from boiling.surface_form import effusivity, ribatski_h

BOLTZMANN = 1.380649e-23  # J/K
WATER_ON_COPPER_CSF = 0.013
RIBATSKI_FACTORS = {"copper": 100.0, "brass": 110.0, "stainless": 85.0}
# Where Ribatski and Jabardo's table 1 adds to the table in `ht`, or differs from it.
_TABLE_1_H0 = {"R115": 4200.0, "R123": 2600.0, "R152A": 4000.0}
# The footnotes of the Atlas's table H2.1.
_DOUBTFUL_H0 = dict.fromkeys(
    ("R1234yf", "R14", "R123", "Oxygen", "Argon", "Neon", "Hydrogen"), "very few"
) | dict.fromkeys(("Benzene", "Toluene"), "widely scattered")
_CRYOGENIC_BELOW_K = 210  # critical temperature: krypton is in, R-14 out


def cooper(at: Conditions) -> Floats:
    """h = 55 · q^0.67 · pr^(0.12 − 0.2·log Rp) · (−log pr)^−0.55 · M^−0.5.

    Range: pr from 0.001 to 0.9, and Ra from 0.02 to 4.3 µm.
    Source: Cooper, Advances in Heat Transfer 16 (1984) 157.

    >>> from boiling.fluids import find_fluid
    >>> r11 = find_fluid("R11")
    >>> round(cooper(Conditions(r11, 0.011 * r11.p_crit, 50e3, 0.45, COPPER)).item())
    1942
    """
    from ht import Cooper

    fluid = at.fluid
    each = np.vectorize(Cooper)
    return np.asarray(each(at.p, fluid.p_crit, fluid.molar_mass, None, at.q, at.ra_um * 1e-6))


def gorenflo(at: Conditions, h0: float | None = None) -> Floats:
    """h = h0 · F · (q/20000)^n · (Ra/0.4)^0.133 · (kρc / kρc of copper)^0.25.

    F = 1.2·pr^0.27 + 2.5·pr + pr/(1 − pr) and n = 0.9 − 0.3·pr^0.3; water has its own F and n.

    h0: in W/(m² K). Without it, the fluid's `reference_h` is used.

    Range: pr from 0.0005 to 0.95, and Ra from 0.16 to 10.8 µm.
    Source: Gorenflo, Caplanis and Künstler (1993).

    >>> from boiling.fluids import find_fluid
    >>> r11 = find_fluid("R11")
    >>> round(gorenflo(Conditions(r11, 0.011 * r11.p_crit, 50e3, 0.45, COPPER)).item())
    2379
    """
    from ht import Gorenflo

    fluid = at.fluid
    h0 = h0 or reference_h(fluid)
    q = at.q * 20e3 / _reference_flux(fluid)
    on_copper = Gorenflo(at.p, fluid.p_crit, q=q, CASRN=fluid.cas, h0=h0, Ra=at.ra_um * 1e-6)
    return np.asarray(on_copper * (effusivity(at.wall) / effusivity(COPPER)) ** 0.5)


def gorenflo_2010(at: Conditions) -> Floats:
    """h = h0 · F · (q/20000)^n · (Ra/0.4)^(2/15) · (kρc / kρc of copper)^0.25, for any fluid.

    F = 0.7·pr^0.2 + 4·pr + 1.4·pr/(1 − pr) and n = 0.95 − 0.3·pr^0.3. h0 is from the Atlas's
    table H2.1, where helium's is at 1 kW/m². A fluid that is not listed has h0 = 3580·P_f^0.6,
    where P_f = (dp/dT)/σ at pr = 0.1, in 1/(µm K). Water keeps its equations of 1993.

    Range: taken to be that of `gorenflo`.
    Source: Gorenflo and Kenning, VDI Heat Atlas (2010), H2, as the `ht` project documents it.

    The Atlas lists h0 = 4200 for R-134a:

    >>> from boiling.fluids import find_fluid
    >>> r134a = find_fluid("R134a")
    >>> at = Conditions(r134a, 0.1 * r134a.p_crit, 20e3, 0.4, COPPER)
    >>> round(gorenflo_2010(at).item() / 4200, 2)
    1.0
    """
    fluid, pr = at.fluid, at.pr
    if fluid.name == "Water":
        return gorenflo(at)
    if (h0 := _atlas_h0(fluid)) is None:
        reference = _at_a_tenth_of_p_crit(fluid)
        h0 = 3580 * (1e-6 / (reference.dt_dp * reference.surface_tension)) ** 0.6
    pressure = 0.7 * pr**0.2 + 4 * pr + 1.4 * pr / (1 - pr)
    flux = (at.q / _reference_flux(fluid)) ** (0.95 - 0.3 * pr**0.3)
    wall = (at.ra_um / 0.4) ** (2 / 15) * (effusivity(at.wall) / effusivity(COPPER)) ** 0.5
    return np.asarray(h0 * pressure * flux * wall)


def atlas_caveat(fluid: Fluid) -> str:
    """What a user must know about the h0 of `gorenflo_2010`."""
    if _atlas_h0(fluid) is None:
        estimated = f"the Atlas lists no h0 for {fluid.name}, so it is estimated from properties"
        return "; ".join([estimated, *fluid.doubts(["surface tension"])])
    doubt = _DOUBTFUL_H0.get(fluid.name)
    return f"the tabulated h0 for {fluid.name} is based on {doubt} measurements" if doubt else ""


def _atlas_h0(fluid: Fluid) -> float | None:
    from ht.boiling_nucleic import h0_VDI_2e

    h0: float | None = h0_VDI_2e.get(fluid.cas)
    return h0


def _reference_flux(fluid: Fluid) -> float:
    """In W/m². Helium is past its critical flux at the usual one."""
    return 1e3 if fluid.name == "Helium" else 20e3


def reference_h(fluid: Fluid) -> float:
    """Gorenflo's h0 of 1993, in W/(m² K): h on copper at pr = 0.1, Ra = 0.4 µm and 20 kW/m².

    Source: table 1 of Ribatski and Jabardo, and `ht` for other fluids.

    >>> from boiling.fluids import find_fluid
    >>> reference_h(find_fluid("R123"))
    2600.0
    """
    from ht.boiling_nucleic import h0_Gorenflow_1993

    h0 = _TABLE_1_H0.get(fluid.name.upper()) or h0_Gorenflow_1993.get(fluid.cas)
    if h0 is None:
        raise MissingPropertyError(
            f"Gorenflo's table has no h0 for {fluid.name}; give one with --h0-w-m2k, fit it, "
            "or use gorenflo-2010"
        )
    return float(h0)


def reduced_property(at: Conditions, c: float, **exponents: float) -> Floats:
    """Ribatski's form with any constant and exponents; see `ribatski_h`."""
    return ribatski_h(at.q, at.pr, at.ra_um, at.fluid.molar_mass, c, **exponents)


def ribatski(at: Conditions) -> Floats:
    """h = f · q^(0.9 − 0.3·pr^0.2) · pr^0.45 · (−log pr)^−0.8 · Ra^0.2 · M^−0.5.

    f is in `RIBATSKI_FACTORS`. A material without one takes copper's.

    Range: halocarbons, pr from 0.008 to 0.26, Ra from 0.02 to 3.3 µm, and up to 120 kW/m².
    Source: Ribatski, doctoral thesis, EESC-USP (2002).

    >>> from boiling.fluids import find_fluid
    >>> r11 = find_fluid("R11")
    >>> round(ribatski(Conditions(r11, 0.011 * r11.p_crit, 50e3, 0.45, COPPER)).item())
    2534
    """
    return reduced_property(at, RIBATSKI_FACTORS.get(at.material.name, RIBATSKI_FACTORS["copper"]))


def ribatski_caveat(material: Material) -> str:
    known = material.name in RIBATSKI_FACTORS
    return "" if known else f"it has no factor for {material.name}, so copper's is used"


def rohsenow(
    at: Conditions, csf: Floats | float, m: float = 0.33, n: float | None = None
) -> Floats:
    """cp·ΔT/h_lv = Csf · [q/(μ·h_lv) · (σ/(g·Δρ))^0.5]^m · Pr^n, and h = q/ΔT.

    csf: the constant of the fluid and surface, with no unit; 0.013 for water on copper.
    m, n: the exponents. By default n is 1.7, or 1.0 for water.

    Range: only the fluid and surface for which Csf was found.
    Source: Rohsenow, Transactions of the ASME 74 (1952) 969.

    Incropera and DeWitt's example 10.1 has 836 kW/m² at ΔT = 18 K, with Csf = 0.0128 and m = 1/3:

    >>> from boiling.fluids import find_fluid
    >>> pan = Conditions(find_fluid("water"), 101_325, 836e3, 0.4, COPPER)
    >>> round(836e3 / rohsenow(pan, 0.0128, m=1 / 3).item())
    18
    """
    n = prandtl_exponent(at.fluid) if n is None else n
    of = at.states.of
    latent_heat = of(lambda s: s.latent_heat)
    bubble = np.sqrt(_capillary_area(at))
    reynolds = at.q * bubble / (of(lambda s: s.liquid.viscosity) * latent_heat)
    jakob = csf * reynolds**m * of(lambda s: s.liquid.prandtl) ** n
    return np.asarray(at.q * of(lambda s: s.liquid.specific_heat) / (jakob * latent_heat))


def prandtl_exponent(fluid: Fluid) -> float:
    """Rohsenow's n."""
    return 1.0 if fluid.name == "Water" else 1.7


def silva(
    at: Conditions,
    *,
    a: float = 0.0077,
    b: float = -0.0026,
    c: float = -0.0224,
    d: float = 0.0077,
    m: float = 0.28,
    n: float = 1.55,
) -> Floats:
    """Rohsenow's equation with Csf = (a·pr + b)·ln Ra + c·pr + d, and exponents `m` and `n`.

    None of the constants has a unit. The defaults are Silva's.

    Range: R-11 on copper, pr from 0.011 to 0.12, and Ra from 0.17 to 2.3 µm. Far outside it Csf
    turns negative, and so does h.
    Source: Silva, MSc thesis, EESC-USP (2002).

    >>> from boiling.fluids import find_fluid
    >>> r11 = find_fluid("R11")
    >>> round(silva(Conditions(r11, 0.011 * r11.p_crit, 50e3, 0.45, COPPER)).item())
    2334
    """
    return rohsenow(at, (a * at.pr + b) * np.log(at.ra_um) + c * at.pr + d, m, n)


def stephan_abdelsalam(at: Conditions) -> Floats:
    """The equation of the fluid's group, times Rp^0.133. For halocarbons it is

        h·d/k = 207 · [q·d/(k·T_sat)]^0.745 · (ρ_v/ρ_l)^0.581 · Pr^0.533

    The bubble's diameter is d = 0.0146·θ·[2σ/(g·Δρ)]^0.5. The contact angle θ is 45 degrees for
    water, 1 for cryogens and 35 for the others.

    Range: Ra from 0.1 to 10 µm. Each group has its own of pr: 0.003 to 0.78 for halocarbons.
    Source: Stephan and Abdelsalam, Int. J. Heat Mass Transfer 23 (1980) 73, as Stelute's
    equations 2.153 to 2.156 state it.

    R-134a at 0 °C has k = 0.0920, ρ = 1295 and 14.43, σ = 0.0114 and Pr = 3.88. By hand, that gives
    d = 0.689 mm and 5.28 kW/(m² K):

    >>> from boiling.fluids import find_fluid
    >>> r134a = find_fluid("R134a")
    >>> at = Conditions(r134a, r134a.p_sat(273.15), 50e3, 1.0, COPPER)
    >>> round(stephan_abdelsalam(at).item() / 1e3, 1)
    5.3
    """
    from ht import Stephan_Abdelsalam

    of, group = at.states.of, fluid_group(at.fluid)
    liquid, vapour = of(lambda s: s.liquid.density), of(lambda s: s.vapour.density)
    k, cp = of(lambda s: s.liquid.conductivity), of(lambda s: s.liquid.specific_heat)
    latent_heat = of(lambda s: s.latent_heat)
    if group in ("water", "cryogenic"):
        # For these two groups `ht` has h_lv where the published equations have cp·T_sat.
        d = 0.0146 * (45 if group == "water" else 1) * np.sqrt(2 * _capillary_area(at))
        flux, scale = at.q * d / (k * at.t_sat), (d * liquid * cp / k) ** 2
        latent, sensible = latent_heat * scale, cp * at.t_sat * scale
        if group == "water":
            nusselt = 0.246e7 * flux**0.673 * latent**-1.58 * sensible**1.26
            nusselt *= (1 - vapour / liquid) ** 5.22
        else:
            nusselt = 4.82 * flux**0.624 * (effusivity(at.wall) ** 2 / (k * liquid * cp)) ** 0.117
            nusselt *= (vapour / liquid) ** 0.257 * sensible**0.374 * latent**-0.329
        h = nusselt * k / d
    else:
        viscosity, tension = of(lambda s: s.liquid.viscosity), of(lambda s: s.surface_tension)
        h = Stephan_Abdelsalam(
            liquid, vapour, viscosity, k, cp, latent_heat, tension, at.t_sat, q=at.q,
            correlation=group,
        )  # fmt: skip
    return np.asarray(h * at.ra_um**0.133)


def fluid_group(fluid: Fluid) -> str:
    """Which of Stephan and Abdelsalam's four groups a fluid is in.

    >>> from boiling.fluids import find_fluid
    >>> fluid_group(find_fluid("FC-72")), fluid_group(find_fluid("nitrogen"))
    ('refrigerant', 'cryogenic')
    """
    elements = set(re.findall(r"[A-Z][a-z]?", fluid.formula))
    if fluid.name == "Water":
        return "water"
    if fluid.t_crit < _CRYOGENIC_BELOW_K:
        return "cryogenic"
    if elements & {"F", "Cl", "Br"} or re.match(r"R\d", fluid.name):
        return "refrigerant"
    if not elements:
        raise MissingPropertyError(f"it needs the chemical formula of {fluid.name}")
    if {"C", "H"} <= elements <= {"C", "H", "O"}:
        return "hydrocarbon"
    raise MissingPropertyError(
        f"it has equations for water, hydrocarbons, cryogens and halocarbons; {fluid.name} is "
        "none of these"
    )


def leiner(at: Conditions) -> Floats:
    """Gorenflo's form, with h0 from the fluid's own constants.

        h/[pc·(R/Tc)^0.5] = 0.4368 · C^0.2113 · K^−0.0521 · Zc^−0.9166 · 43000^(n − 0.75) · F
                            · {q/[pc·(R·Tc)^0.5]}^n · [Ra/(k_B·Tc/pc)^(1/3)]^0.133

    R is per kg and Ra in m. C = cp_l/R and K = −Tr·ln pr/(1 − Tr) are taken at pr = 0.1.

    Range: that of `gorenflo`, on copper.
    Source: Leiner, Int. J. Heat Mass Transfer (1994).

    >>> from boiling.fluids import find_fluid
    >>> r11 = find_fluid("R11")
    >>> round(leiner(Conditions(r11, 0.011 * r11.p_crit, 50e3, 0.45, COPPER)).item())
    2519
    """
    fluid, pr = at.fluid, at.pr
    pc, tc, r = fluid.p_crit, fluid.t_crit, GAS_CONSTANT / fluid.molar_mass
    reference = _at_a_tenth_of_p_crit(fluid)
    tr = reference.t / tc
    c, k = reference.liquid.specific_heat / r, -tr * np.log(0.1) / (1 - tr)
    n = 0.9 - 0.3 * pr**0.3
    constant = 0.4368 * c**0.2113 * k**-0.0521 * fluid.z_crit**-0.9166 * 43000 ** (n - 0.75)
    pressure = 1.2 * pr**0.27 + 2.5 * pr + pr / (1 - pr)
    flux = (at.q / (pc * (r * tc) ** 0.5)) ** n
    surface = (at.ra_um * 1e-6 / (BOLTZMANN * tc / pc) ** (1 / 3)) ** 0.133
    return np.asarray(pc * (r / tc) ** 0.5 * constant * pressure * flux * surface)


def ribatski_jabardo(
    at: Conditions,
    c: float = 10**4.851,
    m: float = 0.598,
    a: float = -0.289,
    b: float = 24.3,
    d: float = 5.57,
) -> Floats:
    """h = c · q^m · Zc^−3.97 · ω^−0.256 · (cp_v/R)^−0.485 · pr^(a − 0.2·Rp) · Tr^b · (1 − Tr)^d.

    `c` suits h in W/(m² K) and q in W/m². The defaults are the paper's. It prints +0.485, which
    makes h ten times too high.

    Range: R-11, R-113 and R-114 on brass with Rp = 2.3 µm, and pr from 0.029 to 0.064.
    Source: Ribatski and Jabardo, EESC-USP.

    >>> from boiling.fluids import find_fluid
    >>> from boiling.materials import BRASS
    >>> r11 = find_fluid("R11")
    >>> round(ribatski_jabardo(Conditions(r11, r11.p_sat(309.25), 30e3, 2.3, BRASS)).item())
    3068
    """
    fluid = at.fluid
    if fluid.acentric <= 0:
        raise MissingPropertyError(f"it needs a positive acentric factor, which {fluid.name} lacks")
    heat = at.states.of(lambda s: s.vapour.specific_heat) * fluid.molar_mass / GAS_CONSTANT
    tr = at.t_sat / fluid.t_crit
    constant = c * fluid.z_crit**-3.97 * fluid.acentric**-0.256 * heat**-0.485
    return np.asarray(constant * at.q**m * at.pr ** (a - 0.2 * at.ra_um) * tr**b * (1 - tr) ** d)


def power_law(at: Conditions, c: float, n: float) -> Floats:
    """h = c·q^n, whatever the fluid, pressure and surface. `c` suits W/(m² K) and W/m².

    Range: the one curve that it was fitted to.

    >>> from boiling.fluids import find_fluid
    >>> power_law(Conditions(find_fluid("water"), 1e5, 1e4, 0.4, COPPER), 3, 0.5).item()
    300.0
    """
    return np.asarray(c * at.q**n)


def _at_a_tenth_of_p_crit(fluid: Fluid) -> Saturation:
    if not fluid.boils_at(0.1 * fluid.p_crit):
        raise MissingPropertyError(f"{fluid.name} has no liquid at the reduced pressure 0.1")
    return fluid.saturation(0.1 * fluid.p_crit)


def _capillary_area(at: Conditions) -> Floats:
    """σ/(g·Δρ)."""
    return at.states.of(
        lambda s: s.surface_tension / (GRAVITY * (s.liquid.density - s.vapour.density))
    )
