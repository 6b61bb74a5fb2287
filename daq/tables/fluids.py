"""A user's own table of a fluid's saturation properties. docs/fluids.md gives its columns."""

import hashlib
import itertools
import json
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from boiling.constants import ZERO_C
from boiling.errors import InputError
from boiling.fluids import Fluid, adopt_table, find_fluid
from boiling.fluids.table import Column, FluidTable, clapeyron_vapour_density

if TYPE_CHECKING:
    from boiling.arrays import Floats
    from daq.tables.table import Table

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
MAX_ROWS = 2000

_MOST_DISAGREEMENT = 0.25  # with Clapeyron's equation; more means a wrong unit or column


class _Quantity(NamedTuple):
    """Each heading has the factor and offset that make it SI. No liquid lies outside the range."""

    headings: dict[str, tuple[float, float]]
    low: float
    high: float


def _quantity(name: str, low: float, high: float, **units: float) -> _Quantity:
    return _Quantity({f"{name}_{unit}": (factor, 0.0) for unit, factor in units.items()}, low, high)


def _temperature(name: str) -> _Quantity:
    return _Quantity({f"{name}_c": (1.0, ZERO_C), f"{name}_k": (1.0, 0.0)}, 2, 3000)


_PRESSURES = {"kpa": 1e3, "pa": 1.0, "bar": 1e5, "mpa": 1e6}
_T_SAT = _temperature("t_sat")
_CONSTANTS = {
    "molar_mass": _quantity("molar_mass", 2, 2000, g_mol=1.0, kg_kmol=1.0),
    "t_crit": _temperature("t_crit"),
    "p_crit": _quantity("p_crit", 2e5, 3e7, **_PRESSURES),
}
_NEEDED = {
    "vapour pressure": _quantity("p", 1e-3, 3e7, **_PRESSURES),
    "liquid density": _quantity("liquid_density", 30, 14_000, kg_m3=1.0),
    "latent heat": _quantity("latent_heat", 5e3, 5e6, kj_kg=1e3, j_kg=1.0),
    "liquid specific heat": _quantity("liquid_cp", 100, 5e4, j_kgk=1.0, kj_kgk=1e3),
}
_OPTIONAL = {
    "vapour density": _quantity("vapour_density", 1e-9, 1000, kg_m3=1.0),
    "vapour specific heat": _quantity("vapour_cp", 100, 5e4, j_kgk=1.0, kj_kgk=1e3),
    "surface tension": _quantity("surface_tension", 1e-4, 0.6, mn_m=1e-3, n_m=1.0),
    "liquid viscosity": _quantity("liquid_viscosity", 1e-5, 0.1, mpa_s=1e-3, pa_s=1.0),
    "vapour viscosity": _quantity("vapour_viscosity", 1e-6, 1e-4, mpa_s=1e-3, pa_s=1.0),
    "liquid conductivity": _quantity("liquid_conductivity", 0.01, 10, w_mk=1.0),
    "vapour conductivity": _quantity("vapour_conductivity", 0.001, 0.5, w_mk=1.0),
}


def load_fluid(given: str, folder: Path = Path()) -> Fluid:
    """A fluid by its name, or from the table that `given` names, seen from `folder`."""
    if not given.strip().lower().endswith(SUFFIXES):
        return find_fluid(given)
    return adopt_table(
        read_fluid_table(folder / Path(given.strip().replace("\\", "/")).expanduser())
    )


def read_fluid_table(path: Path) -> FluidTable:
    """It is named after its file, with a mark of its numbers that tells it from any other."""
    from daq.tables.table import read_table

    table = read_table(path, [next(iter(each.headings)) for each in (_T_SAT, *_NEEDED.values())])
    if not 2 <= len(table) <= MAX_ROWS:
        raise InputError(f"{path}: has {len(table)} rows; it needs from 2 to {MAX_ROWS:,}")
    source = f"the table {path.name}"
    t = _required(table, _T_SAT, every_row=True)
    constants = {name: _constant(table, each) for name, each in _CONSTANTS.items()}
    columns = {}
    for name, quantity in (_NEEDED | _OPTIONAL).items():
        values = _required(table, quantity) if name in _NEEDED else _read(table, quantity)
        pairs = [] if values is None else zip(t.tolist(), values.tolist(), strict=True)
        if rows := sorted(pair for pair in pairs if pair[1] > 0):
            if len(rows) < 2:
                raise InputError(f"{path}: the {name} is needed at two temperatures or more")
            columns[name] = Column(tuple(t for t, _ in rows), tuple(v for _, v in rows), source)
    _check_order(path, sorted(t.tolist()), columns, constants)
    columns["vapour density"] = _vapour_density(path, columns, constants["t_crit"])
    numbers = [constants, {name: [each.t, each.values] for name, each in columns.items()}]
    mark = hashlib.sha256(json.dumps(numbers, sort_keys=True).encode()).hexdigest()[:6]
    return FluidTable(
        f"{path.stem[:60]} (table {mark})",
        constants["molar_mass"],
        constants["t_crit"],
        constants["p_crit"],
        columns,
        source,
    )


def _read(table: "Table", quantity: _Quantity, *, every_row: bool = False) -> "Floats | None":
    """In SI units, with NaN for an empty cell."""
    heading = next(filter(table.find, quantity.headings), None)
    if heading is None:
        return None
    factor, offset = quantity.headings[heading]
    given = table.numbers(heading, allow_empty=not every_row)
    values = given * factor + offset
    for row in ((values < quantity.low) | (values > quantity.high)).nonzero()[0].tolist():
        raise InputError(
            f"{table.path}: line {table.line(row)}, column {table.find(heading)!r}: no fluid has "
            f"{given[row]:g}; check the unit"
        )
    return values


def _required(table: "Table", quantity: _Quantity, *, every_row: bool = False) -> "Floats":
    values = _read(table, quantity, every_row=every_row)
    if values is None or not (values > 0).any():
        raise InputError(
            f"{table.path}: needs a column {' or '.join(quantity.headings)}, filled in"
        )
    return values


def _constant(table: "Table", quantity: _Quantity) -> float:
    values = _required(table, quantity)
    first, *others = set(values[values > 0].tolist())
    if others:
        raise InputError(f"{table.path}: {next(iter(quantity.headings))} must have one value")
    return float(first)


def _check_order(
    path: Path, t: list[float], columns: dict[str, Column], constants: dict[str, float]
) -> None:
    line = columns["vapour pressure"]
    if len(set(t)) < len(t):
        raise InputError(f"{path}: two rows have the same temperature")
    if t[-1] >= constants["t_crit"] or max(line.values) >= constants["p_crit"]:
        raise InputError(f"{path}: every row must lie below the critical temperature and pressure")
    for at, before, p in zip(line.t[1:], line.values, line.values[1:], strict=False):
        if p <= before:
            raise InputError(f"{path}: the pressure must rise, but falls at {at - ZERO_C:g} °C")
    liquid = columns["liquid density"].values
    if any(after >= before for before, after in itertools.pairwise(liquid)):
        raise InputError(f"{path}: the liquid's density must fall as the temperature rises")


def _vapour_density(path: Path, columns: dict[str, Column], t_crit: float) -> Column:
    """The table's own, checked against Clapeyron's equation; without one, from that equation."""
    import numpy as np

    line = columns["vapour pressure"]
    t, p = np.array(line.t), np.array(line.values)
    slopes = -np.gradient(np.log(p), 1 / t) * p / t**2

    def at(name: str, kelvin: float) -> float:
        return columns[name].at(name, kelvin, t_crit)

    densities = tuple(
        clapeyron_vapour_density(k, slope, at("latent heat", k), at("liquid density", k))
        for k, slope in zip(line.t, slopes.tolist(), strict=True)
    )
    derived = Column(line.t, densities, "Clapeyron's equation, from the table's other columns")
    if (own := columns.get("vapour density")) is None:
        return derived
    middle = own.t[len(own.t) // 2]
    given, expected = at("vapour density", middle), derived.at("vapour density", middle, t_crit)
    if derived.covers(middle) and abs(given / expected - 1) > _MOST_DISAGREEMENT:
        raise InputError(
            f"{path}: at {middle - ZERO_C:g} °C the vapour's density is {given:.3g} kg/m³, but the "
            f"pressures and the latent heat give {expected:.3g}; check their units"
        )
    return own
