"""Every published correlation, by name, with its source and range."""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from boiling import convection, surface_form
from boiling.arrays import Floats
from boiling.correlations import natural, nucleate
from boiling.correlations.conditions import Conditions
from boiling.correlations.correlation import (
    Correlation,
    Limit,
    flux_kw_m2,
    reduced_pressure,
    roughness,
)
from boiling.eesc_coefficients import COEFFICIENTS
from boiling.errors import InputError, suggest
from boiling.fluids.fluid import BOILING_PROPERTIES, CONVECTION_PROPERTIES

_MEASURED_RA_UM = {"copper": (0.07, 10.5), "brass": (0.08, 3.5), "stainless": (0.03, 3.24)}
_MEASURED_TUBES = tuple(_MEASURED_RA_UM)
_GROUP_PRESSURES = {
    "water": (1e-4, 0.886),
    "hydrocarbon": (0.0057, 0.9),
    "cryogenic": (0.004, 0.97),
    "refrigerant": (0.003, 0.78),
}
_EESC_CONVECTION = "EESC-USP, R-11, R-123 and R-141b on 19 mm tubes"
_EESC_CONVECTION_LIMITS = (natural.rayleigh(2.2e7, 6.5e8), natural.prandtl(3.7, 6.9))


def _eesc_surface(at: Conditions) -> Floats:
    return surface_form.SplineSurface(COEFFICIENTS).h(at.fluid, at.p, at.q, at.ra_um, at.wall)


def _measured_roughness(at: Conditions) -> tuple[Limit, ...]:
    low, high = _MEASURED_RA_UM.get(at.material.name, surface_form.RA_RANGE_UM)
    return (replace(roughness(low, high), quantity=f"on {at.material.name}, Ra"),)


def _group_range(at: Conditions) -> tuple[Limit, ...]:
    return (reduced_pressure(*_GROUP_PRESSURES[nucleate.fluid_group(at.fluid)]),)


_COOPER = Correlation(
    "cooper",
    "nucleate",
    "Cooper (1984)",
    nucleate.cooper,
    (roughness(0.02, 4.3), reduced_pressure(0.001, 0.9)),
)
_ALL = (
    _COOPER,
    replace(
        _COOPER,
        name="cooper-copper",
        source="Cooper (1984), × 1.7 for copper tubes",
        formula=lambda at: 1.7 * nucleate.cooper(at),
        materials=("copper",),
    ),
    Correlation(
        "gorenflo",
        "nucleate",
        "Gorenflo et al. (1993)",
        nucleate.gorenflo,
        (roughness(0.16, 10.8), reduced_pressure(0.0005, 0.95)),
    ),
    Correlation(
        "gorenflo-2010",
        "nucleate",
        "Gorenflo and Kenning (2010)",
        nucleate.gorenflo_2010,
        (roughness(0.16, 10.8), reduced_pressure(0.0005, 0.95)),
        fluid_caveat=nucleate.atlas_caveat,
    ),
    Correlation(
        "ribatski",
        "nucleate",
        "Ribatski (2002)",
        nucleate.ribatski,
        (roughness(0.02, 3.3), reduced_pressure(0.008, 0.26), flux_kw_m2(0, 120)),
        fluids=("R11", "R12", "R22", "R123", "R134a"),
        materials=_MEASURED_TUBES,
        material_caveat=nucleate.ribatski_caveat,
    ),
    Correlation(
        "rohsenow",
        "nucleate",
        "Rohsenow (1952)",
        partial(nucleate.rohsenow, csf=nucleate.WATER_ON_COPPER_CSF),
        fluids=("Water",),
        materials=("copper",),
        caveat=f"Csf is taken as {nucleate.WATER_ON_COPPER_CSF}, the value for water on copper; "
        "give your own with --csf, or fit it",
        uses=BOILING_PROPERTIES,
    ),
    Correlation(
        "silva",
        "nucleate",
        "Silva (2002)",
        nucleate.silva,
        (roughness(0.17, 2.3), reduced_pressure(0.011, 0.12), flux_kw_m2(0, 120)),
        fluids=("R11",),
        materials=("copper",),
        uses=BOILING_PROPERTIES,
    ),
    Correlation(
        "stephan-abdelsalam",
        "nucleate",
        "Stephan and Abdelsalam (1980)",
        nucleate.stephan_abdelsalam,
        (roughness(0.1, 10),),
        special_limits=_group_range,
        uses=BOILING_PROPERTIES,
    ),
    Correlation(
        "leiner",
        "nucleate",
        "Leiner (1994)",
        nucleate.leiner,
        (roughness(0.16, 10.8), reduced_pressure(0.0005, 0.95)),
        materials=("copper",),
    ),
    Correlation(
        "ribatski-jabardo",
        "nucleate",
        "Ribatski and Jabardo, EESC-USP",
        nucleate.ribatski_jabardo,
        (roughness(2.3, 2.3), reduced_pressure(0.029, 0.064)),
        fluids=("R11", "R113", "R114"),
        materials=("brass",),
    ),
    Correlation(
        "eesc-surface",
        "nucleate",
        "boilrig's fit to the curves of Stelute (2004)",
        _eesc_surface,
        (
            reduced_pressure(*surface_form.REDUCED_PRESSURE_RANGE),
            flux_kw_m2(0, 120),
        ),
        fluids=("R123", "R134a"),
        materials=_MEASURED_TUBES,
        special_limits=_measured_roughness,
    ),
    Correlation(
        "churchill-chu",
        "natural-convection",
        "Churchill and Chu (1975)",
        partial(natural.convection_h, convection.churchill_chu),
        (natural.rayleigh(1e-6, 1e13), natural.prandtl(0.02, 100)),
        uses=CONVECTION_PROPERTIES,
    ),
    Correlation(
        "morgan",
        "natural-convection",
        "Morgan (1975)",
        partial(natural.convection_h, convection.morgan),
        (natural.rayleigh(1e-10, 1e12),),
        uses=CONVECTION_PROPERTIES,
    ),
    Correlation(
        "eesc-rayleigh",
        "natural-convection",
        _EESC_CONVECTION,
        partial(natural.convection_h, convection.eesc_rayleigh),
        _EESC_CONVECTION_LIMITS,
        uses=CONVECTION_PROPERTIES,
    ),
    Correlation(
        "eesc-grashof",
        "natural-convection",
        _EESC_CONVECTION,
        partial(natural.convection_h, convection.eesc_grashof),
        _EESC_CONVECTION_LIMITS,
        uses=CONVECTION_PROPERTIES,
    ),
)
CORRELATIONS = {correlation.name: correlation for correlation in _ALL}


def plain_name(name: str) -> str:
    """A name as the registry spells it: "Churchill and Chu" gives "churchill-chu"."""
    return re.sub(r"[\s_&–-]+(and[\s_-]+)?", "-", name.strip().lower())


def find_correlation(name: str) -> Correlation:
    try:
        return CORRELATIONS[plain_name(name)]
    except KeyError:
        raise InputError(f"unknown correlation {name!r}; {suggest(name, CORRELATIONS)}") from None


def with_constants(
    correlations: Iterable[Correlation], csf: float | None, h0: float | None
) -> list[Correlation]:
    """The same, but Rohsenow's with the user's Csf and Gorenflo's with their h0."""
    chosen = {correlation.name: correlation for correlation in correlations}
    for option, value, name in (("Csf", csf, "rohsenow"), ("h0", h0, "gorenflo")):
        if value is not None and name not in chosen:
            raise InputError(
                f"{option} is a constant of {name}, which was not asked for; select that "
                "correlation, or omit the constant"
            )
    if csf is not None:
        formula = partial(nucleate.rohsenow, csf=csf)
        chosen["rohsenow"] = replace(
            chosen["rohsenow"], formula=formula, fluids=(), materials=(), caveat=""
        )
    if h0 is not None:
        chosen["gorenflo"] = replace(chosen["gorenflo"], formula=partial(nucleate.gorenflo, h0=h0))
    return list(chosen.values())
