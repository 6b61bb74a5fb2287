"""Equations whose constants can be fitted."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from boiling import convection
from boiling.arrays import Floats
from boiling.correlations import natural, nucleate
from boiling.correlations.correlation import Regime
from boiling.correlations.registry import CORRELATIONS, plain_name
from boiling.errors import InputError, suggest
from boiling.fluids.fluid import CONVECTION_PROPERTIES

MAX_EXPONENT = 1000


@dataclass(frozen=True)
class Exponent:
    """`published` is used where the data cannot determine it.

    `doubt` is how far from that it could plausibly lie: data that pin it no closer say nothing.
    """

    name: str
    published: float
    doubt: float
    published_for_water: float | None = None


@dataclass(frozen=True)
class Form:
    """`formula` takes the conditions, then the `constant` and the `exponents` by name.

    The exponents are in order of precedence: where the data cannot tell two apart, the first is
    fitted. One set of parameters holds for the points that agree in the columns `fitted_by`.
    """

    name: str
    regime: Regime
    equation: str
    formula: Callable[..., Floats]
    constant: str
    exponents: tuple[Exponent, ...]
    fitted_by: tuple[str, ...]
    flux_only: bool = False
    """The equation knows nothing of pressure or fluid."""
    linear: bool = True
    """ln h is linear in the exponents and in the constant's logarithm, so one step fits them.

    Otherwise the constant is a term like the others, and may be of either sign.
    """

    @property
    def parameters(self) -> tuple[str, ...]:
        return (self.constant, *(exponent.name for exponent in self.exponents))

    @property
    def uses(self) -> tuple[str, ...]:
        """As `Correlation.uses`."""
        if self.regime != "nucleate":
            return CONVECTION_PROPERTIES
        return CORRELATIONS[self.name].uses if self.name in CORRELATIONS else ()


_ALL = (
    Form(
        "power-law",
        "nucleate",
        "h = c·q^n",
        nucleate.power_law,
        "c",
        (Exponent("n", 0.7, 0.5),),
        ("curve",),
        flux_only=True,
    ),
    Form(
        "rohsenow",
        "nucleate",
        "cp·ΔT/h_lv = csf·[q/(μ·h_lv)·(σ/(g·Δρ))^0.5]^m·Pr^n",
        nucleate.rohsenow,
        "csf",
        (Exponent("m", 0.33, 0.5), Exponent("n", 1.7, 1.5, published_for_water=1.0)),
        ("fluid", "material", "roughness"),
    ),
    Form(
        "silva",
        "nucleate",
        "Rohsenow's, with csf = (a·pr + b)·ln Ra + c·pr + d",
        nucleate.silva,
        "d",
        (
            Exponent("m", 0.28, 0.5),
            Exponent("b", -0.0026, 0.01),
            Exponent("c", -0.0224, 0.1),
            Exponent("a", 0.0077, 0.1),
            Exponent("n", 1.55, 1.5),
        ),
        ("fluid", "material"),
        linear=False,
    ),
    Form(
        "reduced-property",
        "nucleate",
        "h = c·q^(m − m_pr·pr^0.2)·pr^a·(−log pr)^b·Ra^r·M^d",
        nucleate.reduced_property,
        "c",
        (
            Exponent("m", 0.9, 0.5),
            Exponent("a", 0.45, 0.5),
            Exponent("r", 0.2, 0.3),
            Exponent("d", -0.5, 0.7),
            Exponent("m_pr", 0.3, 0.5),
            Exponent("b", -0.8, 1.0),
        ),
        ("material",),
    ),
    Form(
        "ribatski-jabardo",
        "nucleate",
        "h = c·q^m·Zc^−3.97·ω^−0.256·(cp_v/R)^−0.485·pr^(a − 0.2·Ra)·Tr^b·(1 − Tr)^d",
        nucleate.ribatski_jabardo,
        "c",
        (
            Exponent("m", 0.598, 0.5),
            Exponent("a", -0.289, 2),
            Exponent("b", 24.3, 25),
            Exponent("d", 5.57, 6),
        ),
        ("material", "roughness"),
    ),
    Form(
        "gorenflo",
        "nucleate",
        "h = h0·F(pr)·(q/20000)^n(pr)·(Ra/0.4)^0.133·(kρc/kρc of copper)^0.25",
        nucleate.gorenflo,
        "h0",
        (),
        ("fluid",),
    ),
    Form(
        "rayleigh",
        "natural-convection",
        "Nu = c·Ra^m",
        partial(natural.convection_h, convection.eesc_rayleigh),
        "c",
        (Exponent("m", 0.235, 0.2),),
        (),
    ),
    Form(
        "grashof",
        "natural-convection",
        "Nu = c·Gr^a·Pr^b",
        partial(natural.convection_h, convection.eesc_grashof),
        "c",
        (Exponent("a", 0.214, 0.2), Exponent("b", 0.241, 0.3)),
        (),
    ),
)
FORMS = {form.name: form for form in _ALL}


def find_form(name: str) -> Form:
    try:
        return FORMS[plain_name(name)]
    except KeyError:
        raise InputError(f"unknown form {name!r}; {suggest(name, FORMS)}") from None
