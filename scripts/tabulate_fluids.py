"""Writes configs/data/fluid-properties.json: what CoolProp lacks, taken from `thermo`.

    pip install thermo==0.6.1
    python scripts/tabulate_fluids.py

Only thermo's fits to reference equations and to handbook data are used, each within its own range.
None of its estimation methods is. The script also prints how those fits agree with CoolProp on the
fluids that both have. R-513A is tabulated from CoolProp's mixture model. The file also holds the
doubts about each liquid's properties, from a comparison with the handbooks.
"""

import json
import statistics
from pathlib import Path

import chemicals
import numpy as np
import thermo
from CoolProp import CoolProp

from boiling.fluids.table import clapeyron_vapour_density

OUT = Path(__file__).parent.parent / "configs" / "data" / "fluid-properties.json"
METHODS = {
    "HEOS_FIT": "fit to the reference equation of state",
    "REFPROP_FIT": "fit to NIST REFPROP",
    "VDI_PPDS": "VDI Heat Atlas",
    "DIPPR_PERRY_8E": "Perry's Handbook, 8th edition",
    "ZABRANSKY_SPLINE_SAT": "Zábranský et al.",
}
# Each gap: thermo's class, CoolProp's method, the quality, and the highest reduced temperature.
# thermo's gases are dilute, which a saturated vapour no longer is above 0.8.
GAPS = {
    "surface tension": (thermo.SurfaceTension, "surface_tension", 0, 0.97),
    "liquid viscosity": (thermo.ViscosityLiquid, "viscosity", 0, 0.95),
    "liquid conductivity": (thermo.ThermalConductivityLiquid, "conductivity", 0, 0.9),
    "vapour viscosity": (thermo.ViscosityGas, "viscosity", 1, 0.8),
    "vapour conductivity": (thermo.ThermalConductivityGas, "conductivity", 1, 0.8),
}
# The CAS number, the formula, and the lowest temperature in K of fluids that CoolProp has not.
WHOLE = {"HFE-7000": ("375-03-1", "C4H3F7O", 200.0), "Isopropanol": ("67-63-0", "C3H8O", 240.0)}
# Of the liquid properties that correlations use, a difference above this is told to the user.
MOST_OFF = 0.10
REFERENCES = {
    "REFPROP_FIT": "NIST REFPROP",
    "VDI_PPDS": "the VDI Heat Atlas",
    "DIPPR_PERRY_8E": "Perry's Handbook",
}
# What tests/boiling/test_fluids_and_materials.py compares with a maker's figure.
TESTED = {
    "surface tension": "n-Perfluorohexane n-Perfluoropentane HFE-7000 Novec649 Isopropanol "
    "R1233zd(E) R1234ze(Z) R365MFC",
    "liquid viscosity": "n-Perfluorohexane n-Perfluoropentane HFE-7000 Novec649 Isopropanol R113 "
    "Acetone R1336mzz(Z) R1224YDZ",
    "liquid conductivity": "Novec649 Isopropanol Acetone",
}
OFF_THE_MAKERS = ("n-Perfluorohexane", "n-Perfluoropentane", "HFE-7000")
AVERAGED = "estimated as the mole-weighted mean of R-1234yf and R-134a"


def column(kind, cas, low, high, rows, scale=lambda value: value):
    fits = kind(CASRN=cas)
    method = next((name for name in METHODS if name in fits.all_methods), None)
    if method is None:
        return None
    first, last = fits.T_limits[method]
    if (low := max(low, first + 0.01)) >= (high := min(high, last - 0.01)):
        return None
    t = np.linspace(low, high, rows).round(2).tolist()
    values = [float(f"{scale(fits.calculate(each, method)):.6g}") for each in t]
    if min(values) <= 0:
        return None
    return {"t": t, "values": values, "source": f"thermo {thermo.__version__} ({METHODS[method]})"}


def from_coolprop(state, getter, quality, t):
    try:
        state.update(CoolProp.QT_INPUTS, quality, t)
        return getattr(state, getter)()
    except (ValueError, RuntimeError):
        return None


def gaps():
    found, deviations = {}, {what: [] for what in GAPS}
    for name in sorted(CoolProp.get_global_param_string("FluidsList").split(",")):
        state, cas = (
            CoolProp.AbstractState("HEOS", name),
            CoolProp.get_fluid_param_string(name, "CAS"),
        )
        t_crit = state.T_critical()
        low = max(state.Tmin(), state.Ttriple(), 0.45 * t_crit)
        for what, (kind, getter, quality, top) in GAPS.items():
            if not chemicals.check_CAS(cas) or not (
                fill := column(kind, cas, low, top * t_crit, 20)
            ):
                continue
            own = [from_coolprop(state, getter, quality, t) for t in fill["t"]]
            if own.count(None) > 2:
                found.setdefault(name, {})[what] = fill
            else:
                pairs = zip(fill["values"], own, strict=True)
                deviations[what].append(statistics.mean(abs(a / b - 1) for a, b in pairs if b))
    for what, each in deviations.items():
        median, tenth = np.percentile(each, [50, 90])
        print(
            f"{what}: {len(each)} fluids, median {median:.1%} off, nine in ten within {tenth:.1%}"
        )
    return found


def whole(name, cas, formula, low):
    t_crit, p_crit, molar_mass = chemicals.Tc(cas), chemicals.Pc(cas), chemicals.MW(cas)
    high = 0.89 * t_crit

    def per_kg(value):
        return value * 1e3 / molar_mass

    columns = {
        "vapour pressure": column(thermo.VaporPressure, cas, low, 0.995 * t_crit, 160),
        "liquid density": column(thermo.VolumeLiquid, cas, low, high, 60, lambda v: 1 / per_kg(v)),
        "latent heat": column(thermo.EnthalpyVaporization, cas, low, high, 60, per_kg),
        "liquid specific heat": column(thermo.HeatCapacityLiquid, cas, low, high, 60, per_kg),
    }
    line = thermo.VaporPressure(CASRN=cas)
    line.method = next(method for method in METHODS if method in line.all_methods)
    latent, liquid = columns["latent heat"], columns["liquid density"]
    assert latent["t"] == liquid["t"]
    densities = [
        clapeyron_vapour_density(t, line.T_dependent_property_derivative(t), h_lv, density)
        for t, h_lv, density in zip(latent["t"], latent["values"], liquid["values"], strict=True)
    ]
    columns["vapour density"] = {
        "t": latent["t"],
        "values": [float(f"{density:.6g}") for density in densities],
        "source": "Clapeyron's equation, from the vapour pressure and the latent heat",
    }
    for what, (kind, _, _, top) in GAPS.items():
        columns[what] = column(kind, cas, low, top * t_crit, 30)
    return {
        "name": name,
        "molar_mass": molar_mass,
        "t_crit": t_crit,
        "p_crit": p_crit,
        "z_crit": round(chemicals.Zc(cas), 4),
        "cas": cas,
        "formula": formula,
        "constants_source": f"chemicals {chemicals.__version__}",
        "columns": columns,
    }


def r513a():
    blend = CoolProp.AbstractState("HEOS", "R513A.mix")
    parts = [CoolProp.AbstractState("HEOS", name) for name in blend.fluid_names()]
    critical = next(point for point in blend.all_critical_points() if point.stable)
    source = f"CoolProp {CoolProp.get_global_param_string('version')} (Bell-JPCRD-2022)"
    # Below 230 K it glides by over 0.2 K, and the solver fails at some temperatures near the top.
    t = np.linspace(230, 356, 127).tolist()
    t = [each for each in t if all(from_coolprop(blend, "hmass", x, each) for x in (0, 1))]

    def of_blend(getter, quality):
        return np.array([from_coolprop(blend, getter, quality, each) for each in t])

    def averaged(getter):
        pure = [[from_coolprop(part, getter, 0, each) for part in parts] for each in t]
        return np.array(pure) @ blend.get_mole_fractions()

    values = {
        "vapour pressure": of_blend("p", 0),
        "liquid density": of_blend("rhomass", 0),
        "vapour density": of_blend("rhomass", 1),
        "latent heat": of_blend("hmass", 1) - of_blend("hmass", 0),
        "liquid specific heat": of_blend("cpmass", 0),
        "vapour specific heat": of_blend("cpmass", 1),
    } | {what: averaged(GAPS[what][1]) for what in TESTED}
    return {
        "name": "R513A",
        "molar_mass": round(1e3 * blend.molar_mass(), 3),
        "t_crit": round(critical.T, 2),
        "p_crit": round(critical.p, -2),
        "z_crit": round(critical.p / (critical.rhomolar * blend.gas_constant() * critical.T), 4),
        "constants_source": source,
        "columns": {
            what: {
                "t": t,
                "values": [float(f"{value:.6g}") for value in each],
                "source": AVERAGED if what in TESTED else source,
            }
            for what, each in values.items()
        },
    }


def differences(cas, t_crit, what, value_at, own_source):
    """From each other source, as the median between 0.6 and 0.8 of the critical temperature."""
    fits, found = GAPS[what][0](CASRN=cas), {}
    for method, title in REFERENCES.items():
        if method in fits.all_methods and METHODS[method] not in own_source:
            low, high = fits.T_limits[method]
            inside = [t for t in np.linspace(0.6, 0.8, 5) * t_crit if low < t < high]
            pairs = [(value_at(t), fits.calculate(t, method)) for t in inside]
            if ratios := [ours / theirs for ours, theirs in pairs if ours and theirs > 0]:
                found[title] = statistics.median(ratios) - 1
    return found


def doubt(name, cas, t_crit, what, fill):
    """A model of CoolProp's has its own paper, so it is doubted only if all others disagree."""

    def value_at(t):
        if fill:
            return np.interp(t, fill["t"], fill["values"], left=0, right=0)
        state = CoolProp.AbstractState("HEOS", name)
        return t > state.Ttriple() and from_coolprop(state, GAPS[what][1], 0, t)

    if what == "liquid conductivity" and name in OFF_THE_MAKERS:
        return "differs by up to 15 % from its maker's figure"
    if name in TESTED[what].split():
        return None
    source = fill["source"] if fill else ""
    off = differences(cas, t_crit, what, value_at, source) if chemicals.check_CAS(cas) else {}
    if off and min(map(abs, off.values())) > MOST_OFF:
        return "is " + " and ".join(
            f"{100 * abs(share):.0f} % {'above' if share > 0 else 'below'} that of {title}"
            for title, share in off.items()
        )
    return "has not been checked against a second source" if fill and not off else None


def doubts(tables):
    facts = {
        name: (each.get("cas", ""), each["t_crit"], each["columns"])
        for name, each in tables["fluids"].items()
    }
    for name in sorted(CoolProp.get_global_param_string("FluidsList").split(",")):
        cas, t_crit = CoolProp.get_fluid_param_string(name, "CAS"), CoolProp.PropsSI("Tcrit", name)
        facts[name] = cas, t_crit, tables["gaps"].get(name, {})
    found = {}
    for name, (cas, t_crit, fills) in facts.items():
        for what in TESTED:
            if text := doubt(name, cas, t_crit, what, fills.get(what)):
                found.setdefault(name, {})[what] = text
    return found


def main():
    tables = {
        "fluids": {name: whole(name, *facts) for name, facts in WHOLE.items()} | {"R513A": r513a()},
        "gaps": gaps(),
    }
    tables["doubts"] = doubts(tables)
    text = json.dumps(tables, ensure_ascii=False, separators=(",", ":"))
    OUT.write_text(text.replace("},", "},\n") + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
