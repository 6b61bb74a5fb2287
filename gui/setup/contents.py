"""Which fields the campaign's form has. Titles and help come from the models' own fields."""

import configs
from boiling.errors import InputError
from boiling.materials import MATERIALS
from control.campaign.kinds import kind_named
from control.campaign.model import ProtocolSettings, SteadyState, Surface
from control.campaign.procedure import procedure_names, title_of
from gui.forms.fields import Choice, Field, ManyNumbers, Numbers, Suggested, Text, field_for
from gui.forms.keys import keys_of

_FLUIDS = (
    "R134a",
    "R123",
    "R11",
    "R12",
    "R22",
    "R245fa",
    "R1234ze(E)",
    "Ammonia",
    "Water",
    "FC-72",
    "HFE-7000",
)
PRESSURES = {
    "pressures_kpa": ("Absolute pressure", "Pressures (kPa)"),
    "reduced_pressures": ("Reduced pressure, p/p_crit", "Reduced pressures"),
    "saturation_temperatures_c": ("Saturation temperature", "Temperatures (°C)"),
}
STEPS = {
    "heat_fluxes_kw_m2": ("Heat flux", "Heat fluxes (kW/m²)"),
    "powers_w": ("The heater's power", "Powers (W)"),
    "voltages_v": ("The heater's voltage", "Voltages (V)"),
}
OPEN_POOL_KEYS = ("protocol.subcooling_k", "protocol.degas_s")
_ROUGHNESS = {"ra_um": "A value of Ra", "ra_traces": "Profilometer traces"}
_LIST_TIP = "Put a space or a semicolon between the numbers. With decimal commas, use semicolons."
KIND, PRESSURE_WAY, ROUGHNESS_WAY = "protocol.kind", "pressure way", "roughness way"
STEP_WAY = "step way"
SPECIMEN = "surface.specimen"
WAYS = {
    PRESSURE_WAY: [f"protocol.{name}" for name in PRESSURES],
    STEP_WAY: [f"protocol.{name}" for name in STEPS],
    ROUGHNESS_WAY: [f"surface.{name}" for name in _ROUGHNESS],
}
"""Each choice, and the keys of which it shows one."""
KEYS = {
    f"{table}.{name}": key
    for table, model in (("surface", Surface), ("steady_state", SteadyState))
    for name, key in keys_of(model).items()
}
ADVANCED = {name for name, key in KEYS.items() if key.hints.get("advanced")}


def rig_fields() -> dict[str, Field]:
    return {
        "rig": Suggested("Rig", list(configs.shipped("rigs")), "A shipped rig, or a rig file"),
        "fluid": Suggested("Fluid", _FLUIDS, "A name, or a table of properties"),
        "description": Text("Description", blank="optional"),
    }


def fields_of(table: str) -> dict[str, Field]:
    fields: dict[str, Field] = {}
    for name, key in KEYS.items():
        if name.startswith(f"{table}."):
            if name == WAYS[ROUGHNESS_WAY][0]:
                fields[ROUGHNESS_WAY] = Choice("Roughness from", _ROUGHNESS)
            fields[name] = field_for(key, list(MATERIALS) if key.name == "material" else None)
    return fields


def protocol_fields() -> dict[str, Field]:
    """Those that every kind shares, or that can be given in several ways."""
    ways = {key: words for key, (words, _) in PRESSURES.items()}
    pool = keys_of(ProtocolSettings)
    return {
        KIND: Choice("Kind", _offered_kinds()),
        PRESSURE_WAY: Choice("Pressure given as", ways),
        **{
            f"protocol.{key}": Numbers(title, f"One curve at each. {_LIST_TIP}")
            for key, (_, title) in PRESSURES.items()
        },
        **{key: field_for(pool[key.partition(".")[2]]) for key in OPEN_POOL_KEYS},
        STEP_WAY: Choice("Steps given as", {key: words for key, (words, _) in STEPS.items()}),
        **{f"protocol.{key}": ManyNumbers(title, _LIST_TIP) for key, (_, title) in STEPS.items()},
    }


def _offered_kinds() -> dict[str, str]:
    """One that fails to load is listed too. Choosing it shows why."""
    titles = {}
    for name in procedure_names():
        if not (kind_named(name).tests_outputs or kind_named(name).tunes):
            try:
                titles[name] = title_of(name)
            except InputError:
                titles[name] = name
    return titles
