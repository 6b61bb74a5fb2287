"""Reads the columns of a table of points, under their own names or a stated mapping."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, NoReturn
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from analysis.pairs import parse_pairs
from analysis.point_set import Texts, rows_by
from boiling.arrays import Floats, Mask
from boiling.constants import ZERO_C
from boiling.errors import InputError, closest, suggest
from boiling.fluids import find_fluid
from boiling.materials import MATERIALS, material_name
from daq.tables import parse_number, read_table
from daq.tables.grid import shown
from daq.tables.names import contradicts
from daq.tables.numbers import MISSING
from daq.tables.truth import truth
from drivers.settings import plain_key

MAX_POINTS = 1_000_000


class _Quantity(NamedTuple):
    """The values that make sense, and other names, each with the factor and offset of its unit."""

    low: float
    high: float
    other_units: Mapping[str, tuple[float, float]] = {}


NUMBERS = {
    "ra_um": _Quantity(1e-4, 1000),
    "age_h": _Quantity(0, 1e6),
    "diameter_mm": _Quantity(0.01, 1000),
    "p_kpa": _Quantity(1e-6, 1e5, {"p_pa": (1e-3, 0), "p_bar": (100, 0), "p_mpa": (1e3, 0)}),
    "t_sat_c": _Quantity(-ZERO_C, 700, {"t_sat_k": (1, -ZERO_C)}),
    "superheat_k": _Quantity(1e-4, 2000),
    "q_kw_m2": _Quantity(1e-4, 20_000, {"q_w_m2": (1e-3, 0), "q_w_cm2": (10, 0)}),
    "h_kw_m2k": _Quantity(1e-4, 1000, {"h_w_m2k": (1e-3, 0)}),
    "u_superheat_k": _Quantity(0, np.inf),
    "u_q_kw_m2": _Quantity(0, np.inf),
    "u_h_pct": _Quantity(0, np.inf),
}
TEXTS = ("curve", "fluid", "material", "finish", "direction", "flags", "excluded", "simulated")
NAMES = (*TEXTS, *(name for own, it in NUMBERS.items() for name in (own, *it.other_units)))
MEASURED = ("p_kpa", "t_sat_c", "superheat_k", "q_kw_m2", "h_kw_m2k")

# Rounding makes q, h and the superheat disagree by a few per cent; a wrong unit, by ten or more.
_MISMATCH = 2.0
_WHOLE = re.compile(r"^(\d+)[.,]0+$")


@dataclass(frozen=True)
class TableMapping:
    """For tables with other columns: their name for each of ours, and values that they omit."""

    columns: Mapping[str, str] = field(default_factory=dict)
    constants: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def parse(cls, columns: Sequence[str] = (), constants: Sequence[str] = ()) -> "TableMapping":
        """From the words of `--column NAME=HEADING` and `--set NAME=VALUE`."""
        seen: set[str] = set()

        def pairs(option: str, words: Sequence[str]) -> dict[str, str]:
            found = {}
            for typed, value in parse_pairs(option, words).items():
                name = plain_key(typed)
                if not value:
                    raise InputError(f"{option} {shown(typed)}: write it as NAME=VALUE")
                if name not in NAMES:
                    raise InputError(
                        f"{option}: unknown name {shown(typed)}; {suggest(name, NAMES)}"
                    )
                own = next((n for n, it in NUMBERS.items() if name in it.other_units), name)
                if own in seen:
                    raise InputError(f"{option}: {own} is given twice")
                seen.add(own)
                found[name] = value
            return found

        return cls(pairs("--column", columns), pairs("--set", constants))


def read_point_table(path: Path, mapping: TableMapping) -> dict[str, NDArray[Any]]:
    """Each of `NUMBERS` and `TEXTS`, and `row`; `excluded` and `simulated` are true or false.

    An absent column is NaN or empty. A run's own points.csv may hold points that lack a flux or a
    superheat, or at which the fluid cannot boil; in any other table that is an error.
    """
    reader = _Reader(path, mapping)
    reader.require(1, "fluid")
    reader.require(1, "material")
    reader.require(1, "ra_um")
    reader.require(1, "p_kpa", "t_sat_c")
    reader.require(2, "q_kw_m2", "h_kw_m2k", "superheat_k")
    from_a_run = all(map(reader.table.find, ("step", "flags", "simulated")))
    texts = {name: reader.texts(name) for name in TEXTS}
    numbers = {
        name: reader.numbers(name, bounded=not (from_a_run and name in MEASURED))
        for name in NUMBERS
    }
    columns: dict[str, NDArray[Any]] = {**texts, **numbers}
    columns["row"] = np.array([reader.table.line(i) for i in range(len(reader.table))], np.intp)
    columns["fluid"] = reader.converted("fluid", lambda name: find_fluid(_filled(name)).name)
    columns["material"] = reader.converted("material", _material)
    columns["direction"] = reader.converted("direction", str.lower)
    columns["flags"] = reader.converted("flags", _flags)
    columns["simulated"] = reader.converted("simulated", _yes_or_no).astype(bool)
    columns["excluded"] = reader.converted("excluded", _is_excluded).astype(bool)
    columns["excluded"] |= [("excluded" in flags.split()) for flags in columns["flags"]]
    reader.require_values(numbers, 1, "ra_um")
    if reader.has("curve"):
        # A spreadsheet may write curve 12 as 12.0.
        columns["curve"] = reader.converted("curve", lambda t: _WHOLE.sub(r"\1", _filled(t)))
    if not from_a_run:
        reader.require_values(numbers, 1, "p_kpa", "t_sat_c")
        reader.require_values(numbers, 2, "q_kw_m2", "h_kw_m2k", "superheat_k")
        _check_agreement(reader, numbers)
        _check_liquid(reader, columns)
    return columns


def no_liquid(columns: Mapping[str, NDArray[Any]]) -> Mask:
    """Where the fluid cannot boil at the pressure or, if there is none, at the temperature."""
    outside = np.zeros(len(columns["fluid"]), dtype=bool)
    for rows in rows_by(columns["fluid"]):
        fluid = find_fluid(columns["fluid"][rows[0]])
        p, t = columns["p_kpa"][rows] * 1e3, columns["t_sat_c"][rows] + ZERO_C
        outside[rows] = np.where(
            np.isnan(p),
            (t < fluid.t_min) | (t >= fluid.t_crit),
            (p < fluid.p_min) | (p >= fluid.p_crit),
        )
    return outside


class _Reader:
    def __init__(self, path: Path, mapping: TableMapping) -> None:
        expected = ("fluid", "material", "ra_um", *MEASURED, *mapping.columns.values())
        self.table = read_table(path, expected)
        self._mapping = mapping
        if not len(self.table):
            raise InputError(f"{path}: has no rows of points")
        if len(self.table) > MAX_POINTS:
            raise InputError(f"{path}: has {len(self.table):,} rows; the limit is {MAX_POINTS:,}")
        self._mapped = {
            name: self.table.require(theirs) for name, theirs in mapping.columns.items()
        }

    def has(self, name: str) -> bool:
        return self._locate(name) is not None

    def require(self, count: int, *names: str) -> None:
        absent = [name for name in names if not self.has(name)]
        if len(names) - len(absent) >= count:
            return
        rule = "" if len(names) == 1 else f" (it needs {count} of {', '.join(names)})"
        unused = [c for c in self.table.columns if plain_key(c) not in NAMES]
        likely = closest(absent[0], unused) or closest(absent[0].split("_")[0], unused)
        hint = f"--column {absent[0]}={shown(likely) if likely else 'HEADING'}"
        raise InputError(
            f"{self.table.path}: has no column {absent[0]!r}{rule}. Name its column with {hint}, "
            f"or give one value for all rows with --set {absent[0]}=VALUE"
        )

    def require_values(self, numbers: Mapping[str, Floats], count: int, *names: str) -> None:
        known = np.sum([np.isfinite(numbers[name]) for name in names], axis=0)
        for row in _first(known < count):
            blank = next(n for n in names if self.has(n) and np.isnan(numbers[n][row]))
            self.refuse(row, blank, "has no value")

    def texts(self, name: str) -> Texts:
        if name in self._mapping.constants or not (found := self._locate(name)):
            return np.full(len(self.table), self._mapping.constants.get(name, ""), dtype=object)
        return np.array([normalize("NFKC", cell) for cell in self.table.texts(found[1])], object)

    def converted(self, name: str, convert: Callable[[str], object]) -> NDArray[Any]:
        cells, results = self.texts(name).tolist(), {}
        for cell in dict.fromkeys(cells):
            try:
                results[cell] = convert(cell)
            except InputError as error:
                self.refuse(cells.index(cell), name, str(error))
        return np.array([results[cell] for cell in cells], dtype=object)

    def numbers(self, name: str, *, bounded: bool) -> Floats:
        if not (found := self._locate(name)):
            return np.full(len(self.table), np.nan)
        (spelling, column), quantity = found, NUMBERS[name]
        if spelling in self._mapping.constants:
            typed = self.converted(spelling, parse_number).astype(float)
        else:
            if contradicts(spelling, unit := self.table.unit(column)):
                on_offer = ", ".join([name, *quantity.other_units])
                raise InputError(
                    f"{self.table.path}: column {shown(column)} is in {shown(unit)}, so it cannot "
                    f"be {spelling}; the names on offer are {on_offer}"
                )
            typed = self.table.numbers(column, allow_empty=True)
            # "NaN" among measurements may mark a failed reading, which spoils the rest of its row.
            if bounded and name in MEASURED and 0 < np.isnan(typed).sum() < len(typed):
                cells = self.table.texts(column)
                for row in _first(np.isnan(typed) & np.array(list(map(bool, cells)))):
                    self.refuse(row, name, f"{shown(cells[row])} is not a number")
        factor, offset = quantity.other_units.get(spelling, (1, 0))
        with np.errstate(over="ignore"):
            values: Floats = typed * factor + offset
        for row in _first(bounded & ((values < quantity.low) | (values > quantity.high))):
            if values[row] <= 0 <= quantity.low:
                self.refuse(row, name, f"{typed[row]:g} is not above zero")
            self.refuse(row, name, f"{typed[row]:g} is implausible as {spelling}; check its unit")
        return values

    def refuse(self, row: int, name: str, cause: str) -> NoReturn:
        spelling, column = self._locate(name) or (name, name)
        if spelling in self._mapping.constants:
            raise InputError(f"--set {spelling}: {cause}") from None
        place = f"line {self.table.line(row)}, column {shown(column)}"
        raise InputError(f"{self.table.path}: {place}: {cause}") from None

    def _locate(self, name: str) -> tuple[str, str] | None:
        """The name, with its unit, under which a quantity is given; and the table's heading."""
        spellings = (name, *(NUMBERS[name].other_units if name in NUMBERS else ()))
        for spelling in spellings:
            if spelling in self._mapped or spelling in self._mapping.constants:
                return spelling, self._mapped.get(spelling, "")
        for spelling in spellings:
            if (column := self.table.find(spelling)) and column not in self._mapped.values():
                return spelling, column
        return None


def _check_agreement(reader: _Reader, numbers: Mapping[str, Floats]) -> None:
    q, h, superheat = (numbers[name] for name in ("q_kw_m2", "h_kw_m2k", "superheat_k"))
    for row in _first(np.abs(np.log(h * superheat / q)) > np.log(_MISMATCH)):
        reader.refuse(
            row,
            "h_kw_m2k",
            f"{h[row]:g} kW/(m² K) is far from q / superheat, {q[row] / superheat[row]:.4g}; "
            "check their units",
        )


def _check_liquid(reader: _Reader, columns: Mapping[str, NDArray[Any]]) -> None:
    for row in _first(no_liquid(columns)):
        fluid, p_kpa = find_fluid(columns["fluid"][row]), columns["p_kpa"][row]
        try:  # The fluid's own refusal gives its range.
            if np.isnan(p_kpa):
                fluid.p_sat(columns["t_sat_c"][row] + ZERO_C)
            else:
                fluid.t_sat(p_kpa * 1e3)
        except InputError as error:
            reader.refuse(row, "t_sat_c" if np.isnan(p_kpa) else "p_kpa", str(error))


def _first(faulty: Mask) -> list[int]:
    return [int(row) for row in np.flatnonzero(faulty)[:1]]


def _filled(text: str) -> str:
    if not text:
        raise InputError("is empty")
    return text


def _material(text: str) -> str:
    """Any material is taken, unless it looks like a slip for a built-in one."""
    name = material_name(_filled(text))
    bare = re.sub(r"[\W_]", "", name)
    meant = closest(bare, MATERIALS)
    if meant and meant != name and abs(len(meant) - len(bare)) <= 1 and meant[0] == bare[0]:
        raise InputError(f"unknown material {shown(text)}; did you mean {meant!r}?")
    return name


def _flags(text: str) -> str:
    return "" if text.lower() in MISSING else " ".join(text.lower().split())


def _yes_or_no(text: str) -> bool:
    if (said := truth(text)) is None:
        raise InputError(f"{shown(text)} is neither true nor false")
    return said


def _is_excluded(text: str) -> bool:
    """Any other text is the reason."""
    return truth(text) is not False
