"""The campaign that repeats a run. No Qt."""

import contextlib
from pathlib import Path
from typing import Any

import tomli_w

from boiling.errors import InputError
from control.campaign.model import Campaign, ProtocolSettings
from control.campaign.procedure import read_settings
from control.steering.snapshot import Snapshot
from daq.config_file import read_toml, validate
from daq.rig.loading import relative_path
from daq.specimen import SpecimenFile
from daq.store.reader import Run
from gui.run_names import fresh_folder
from gui.setup.draft import Draft


def campaign_again(folder: Path, place: Path) -> tuple[Path, str]:
    """Its own file if that is unchanged; or else a new one in `place`, and why."""
    with Run(folder) as run:
        snapshot = Snapshot.of(run)
    path = relative_path(snapshot.campaign_file, folder).resolve()
    specimen = snapshot.specimen_file and relative_path(snapshot.specimen_file, folder)
    recorded = _tables(snapshot.campaign, specimen)
    if snapshot.ra_traces and not specimen:
        recorded["surface"].pop("ra_um", None)
        recorded["surface"]["ra_traces"] = snapshot.ra_traces
    with contextlib.suppress(InputError):
        now = validate(Campaign, read_toml(path), path)
        specimen = now.surface.specimen and relative_path(now.surface.specimen, path.parent)
        if _tables(now, specimen) == recorded:
            return path, ""
    new = fresh_folder(place, "again", folder.name).with_suffix(".toml")
    Draft(tomli_w.dumps(recorded), path.parent).saved_as(new)
    return new, (
        f"{path.name} has changed, or no longer exists. This campaign comes from the run's own "
        "record, which holds no notification addresses."
    )


def _tables(campaign: Campaign, specimen: Path | str | None) -> dict[str, Any]:
    """A specimen gives its surface as it is today, and not as the run found it."""
    tables = campaign.model_dump(
        mode="json", exclude={"notifications", "watch"}, exclude_defaults=True, exclude_none=True
    )
    if settings := read_settings(campaign.protocol)[0]:  # a run stores every default too
        pool = campaign.protocol.model_dump(
            mode="json", include={*ProtocolSettings.model_fields}, exclude_defaults=True
        )
        own = settings.model_dump(mode="json", exclude_defaults=True, exclude_none=True)
        tables["protocol"] = {"kind": campaign.protocol.kind} | pool | own
    if specimen:
        own = {k: v for k, v in tables["surface"].items() if k not in SpecimenFile.model_fields}
        tables["surface"] = own | {"specimen": Path(specimen).resolve().as_posix()}
    return tables
