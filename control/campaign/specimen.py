"""A campaign's specimen: what it gives to `[surface]`, and what a run records of it."""

import dataclasses
from pathlib import Path

from boiling.errors import InputError
from control.campaign.model import Surface
from control.campaign.setup import Setup
from daq.config_file import Problem
from daq.specimen import SAME_AGE_H, MountedSpecimen, mount

MAX_OPERATOR = 100
_ROUGHNESS = {"ra_um", "ra_traces"}


def keys_given_by(specimen: MountedSpecimen) -> set[str]:
    """Those of `[surface]` that a campaign with this specimen must leave out."""
    given = {key for key, value in specimen.surface_table(specimen.path.parent).items() if value}
    return given | {"age_h"} | (_ROUGHNESS if given & _ROUGHNESS else set())


def surface_with(
    typed: Surface, specimen: MountedSpecimen, folder: Path, problems: list[Problem]
) -> Surface:
    """The campaign's own keys with the specimen's. Any that both give joins `problems`."""
    given = keys_given_by(specimen)
    cause = f"the specimen {specimen.file.name} also gives this key; remove it from the campaign"
    problems += [Problem(f"surface.{key}", cause) for key in sorted(given & typed.model_fields_set)]
    table = {key: value for key, value in specimen.surface_table(folder).items() if key in given}
    return Surface.model_validate(typed.model_dump(exclude=given) | table)


def at_start(setup: Setup, operator: str) -> Setup:
    """With its operator, and the age of this moment: a script may run one setup many times."""
    operator = " ".join(operator.split())
    if len(operator) > MAX_OPERATOR or not operator.isprintable():
        raise InputError(f"the operator's name must be plain text of up to {MAX_OPERATOR} letters")
    campaign = setup.campaign
    if setup.specimen_path:
        now = mount(setup.specimen_path, simulated=setup.simulated)
        if now.record() != setup.lab:
            raise InputError(
                f"{now.path}: has changed since the campaign was loaded; load it again"
            )
        surface = campaign.surface.model_copy(update={"age_h": now.age_h})
        campaign = campaign.model_copy(update={"surface": surface})
    lab = setup.lab.model_copy(update={"operator": operator})
    return dataclasses.replace(setup, campaign=campaign, lab=lab)


def changes_since(setup: Setup, age_h: float) -> list[str]:
    """For a resume: what was done to the specimen since the run left it at `age_h`."""
    if setup.specimen_path is None or setup.replay:
        return []
    name, kept = setup.lab.specimen, "This run keeps its own surface and age"
    try:
        now = mount(setup.specimen_path, simulated=setup.simulated)
    except InputError as error:
        return [f"the present age of {name} is unknown: {error}. {kept}"]
    if len(now.file.surfaces) != setup.lab.surface:
        return [f"the specimen {name} has been refinished since this run began. {kept}"]
    if now.age_h > age_h + SAME_AGE_H:
        return [f"the specimen {name} is now {now.age_h:.1f} h old, not {age_h:.1f} h. {kept}"]
    return []
