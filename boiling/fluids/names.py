"""Finds a fluid by any usual spelling of its name."""

import difflib
import re
from functools import cache

from boiling.errors import InputError
from boiling.fluids.coolprop import CoolPropFluid, coolprop
from boiling.fluids.fluid import Fluid
from boiling.fluids.table import FluidTable, shipped_tables
from boiling.fluids.tabulated import TabulatedFluid

# Products that are sold as one liquid: the compound that stands in, and the maker's boiling point.
_PRODUCTS = {"FC-72": ("n-Perfluorohexane", 56), "FC-87": ("n-Perfluoropentane", 30)}
_PRODUCT_U_K = 1.2  # FC-72 is quoted 1.1 K below its compound
_OTHER_NAMES = {
    "FC-72": ("Fluorinert FC-72", "PF-5060"),
    "FC-87": ("Fluorinert FC-87", "PF-5050"),
    "HFE-7000": ("Novec 7000", "Novec HFE-7000", "RE347mcc", "HFE-347mcc"),
    "Isopropanol": ("2-propanol", "propan-2-ol", "isopropyl alcohol", "IPA"),
    "n-Perfluorohexane": ("perfluorohexane",),
    "n-Perfluoropentane": ("perfluoropentane",),
    "Novec649": ("FK-649", "FK-5-1-12"),
    "R513A": ("Opteon XP10", "XP10"),
}
_BLENDS = {"R513A": "R513A is a blend, with a glide of under 0.2 K; T_sat is its bubble point"}
# Real refrigerants that differ from a known one only by the letters of an isomer or a halogen.
_OTHER_ISOMERS = re.compile(
    r"r(11[34]a|12[34][ab]|134|14[12]a?|143|152|227ca|236c[ab]|245(cb|e[ab])|365[a-z]{2,3}"
    r"|1\d{3}[a-z]*|[45]\d\d[a-z]?|\d+[a-z]?[bi]\d)"
)
_CHEMICAL_ENDING = re.compile(r"([aeyoi]ne|[oa]l|ate|ide)$")
_OWN_TABLE = "give a table of its properties (`boilrig manual fluids`)"

_adopted: dict[str, Fluid] = {}


def find_fluid(name: str) -> Fluid:
    """A fluid, spelt as people do: R-134a, r134a, R 717, n-butane, water, FC-72."""
    plain = _plain(name)
    if plain in _adopted:
        return _adopted[plain]
    if found := _own_names().get(plain) or _coolprop_names().get(plain):
        return _fluid(found)
    if re.search(r"\(table \w+\)$", name):
        raise InputError(
            f"the fluid {name!r} came from a user's table; give the folder of the run that used "
            "this table"
        )
    names = _coolprop_names() | _own_names()
    meant = _misspelt(plain, list(names))
    hint = f"did you mean {names[meant]!r}? If not, {_OWN_TABLE}" if meant else _OWN_TABLE
    raise InputError(f"unknown fluid {name!r}; {hint}")


def adopt_table(table: FluidTable) -> Fluid:
    """Makes a user's table known to `find_fluid`. Its name must tell it from every other table."""
    if (plain := _plain(table.name)) not in _adopted:
        fluid = TabulatedFluid(table)
        fluid.own_table = table
        _adopted[plain] = fluid
    return _adopted[plain]


@cache
def _fluid(name: str) -> Fluid:
    fluid = _made(name)
    compound = _PRODUCTS[name][0] if name in _PRODUCTS else name
    fluid.doubted = shipped_tables()["doubts"].get(compound, {})
    return fluid


def _made(name: str) -> Fluid:
    if record := shipped_tables()["fluids"].get(name):
        return TabulatedFluid(FluidTable.from_record(record), _BLENDS.get(name, ""))
    if name not in _PRODUCTS:
        return CoolPropFluid(name)
    compound, quoted_c = _PRODUCTS[name]
    caution = (
        f"{name} is a mixture of isomers, and its properties are those of {compound}. Its "
        f"manufacturer states a boiling point of {quoted_c} °C; T_sat from a pressure may be "
        "wrong by about 1 K"
    )
    fluid = CoolPropFluid(compound, name, caution)
    fluid.u_t_sat = _PRODUCT_U_K
    return fluid


@cache
def _own_names() -> dict[str, str]:
    return {_plain(each): name for name, others in _OTHER_NAMES.items() for each in (name, *others)}


@cache
def _coolprop_names() -> dict[str, str]:
    library = coolprop()
    fluids = library.get_global_param_string("FluidsList").split(",")
    aliases = {_plain(alias): name for name in fluids for alias in library.get_aliases(name)}
    return aliases | {_plain(name): name for name in fluids}


def _plain(name: str) -> str:
    plain = re.sub(r"[\s_()™®\-‐-―]", "", name).lower()
    return re.sub(r"^(hcfc|hfc|cfc|hfo|hcfo)(?=\d)", "r", plain)


def _misspelt(typed: str, names: list[str]) -> str | None:
    """The name that `typed` is a slip for. A near name is often another real fluid.

    HFE-7100 is not HFE-7000, nor propanol propane, nor heptene heptane. So the numbers and the
    chemical ending must be the same, and no more than one letter may differ.
    """
    if _OTHER_ISOMERS.fullmatch(typed):
        return None
    ending = _CHEMICAL_ENDING.search(typed)
    for name in difflib.get_close_matches(typed[:100], names, n=8, cutoff=0.7):
        if re.findall(r"\d+", name) != re.findall(r"\d+", typed):
            continue
        if ending and not name.endswith(ending[0]):
            continue
        matched = difflib.SequenceMatcher(None, typed, name).get_matching_blocks()
        if max(len(typed), len(name)) - sum(block.size for block in matched) <= 1:
            return name
    return None
