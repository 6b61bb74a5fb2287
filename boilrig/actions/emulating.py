"""What `emulate` does: choose the rig and its contents, serve them, and wait to be stopped."""

import dataclasses
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import configs
from boiling.constants import ZERO_C
from boiling.errors import InputError
from boiling.fluids import find_fluid
from boiling.materials import surface_words
from boilrig.actions.emulator_list import announced
from boilrig.text.printing import print_line, say, warn
from control.campaign.checks import make_setup
from control.campaign.starting import starting_tables
from control.safety.signals import StopSignals
from daq.config_file import read_toml
from daq.rig.loading import load_rig, locate_rig, relative_path
from daq.rig.model import Rig
from daq.sim.emulation import MAX_SPEED, RIG_FILE, claim_folder, serve
from daq.sim.simulation import Charge
from drivers.settings import plain_key
from drivers.sim.faults import parse_fault

_DEFAULT_RIG = "eesc"
_EXAMPLE_C = 15.0  # where the example campaign boils; the bath would take half an hour to get there


class Contents(NamedTuple):
    """What the options say is in the boiler; None leaves it to the campaign or the default."""

    fluid: str | None
    material: str | None
    ra_um: float | None
    start_c: float | None


def emulate_rig(
    out: Path,
    rig_name: str | None,
    campaign: Path | None,
    contents: Contents,
    *,
    speed: float,
    seed: int,
    faults: Sequence[str],
    shared_bus: bool = False,
) -> None:
    scheduled = [parse_fault(fault) for fault in faults]
    if speed > MAX_SPEED:
        warn(
            f"the connections are too slow for {speed:g} times real time, so this runs at "
            f"{MAX_SPEED:g}; `boilrig run --simulate` has no such limit"
        )
        speed = MAX_SPEED
    if campaign and not campaign.is_file():
        campaign = configs.shipped("campaigns").get(str(campaign).lower(), campaign)
    rig = _source_rig(rig_name, campaign, out)
    with StopSignals() as signals, claim_folder(out):
        charge, in_bath = _charge(rig, campaign, contents)
        with (
            serve(
                rig,
                charge,
                out,
                speed=speed,
                seed=seed,
                faults=scheduled,
                in_bath=in_bath,
                shared_bus=shared_bus,
            ) as emulated,
            announced(emulated.rig_file),
        ):
            print_line(str(emulated.rig_file))
            say(
                f"Serving the SIMULATED rig {rig.name} at speed {speed:g}: "
                f"{charge.fluid.name} on {surface_words(charge.material, charge.ra_um)}."
            )
            if (interval_s := emulated.rig.sample_interval_s) != rig.sample_interval_s:
                say(f"At this speed, the rig is sampled every {interval_s:g} s of its time.")
            say(f"In a campaign, set rig = '{emulated.rig_file.resolve()}'. Ctrl-C stops it.")
            sys.stdout.flush()
            while signals.reason is None and emulated.failure is None:
                time.sleep(0.1)
            if emulated.failure:
                raise emulated.failure
        say(f"Stopped: {signals.reason}.")


def _source_rig(name: str | None, campaign: Path | None, out: Path) -> Rig:
    folder = Path()
    if name is None and campaign:
        tables = {plain_key(key): value for key, value in read_toml(campaign).items()}
        named, folder = tables.get("rig"), campaign.parent
        # A campaign that is ready to run names the file that is about to be written.
        if isinstance(named, str) and (
            relative_path(named, folder).resolve() != (out / RIG_FILE).resolve()
        ):
            name = named
    path = locate_rig(name or _DEFAULT_RIG, folder)
    if (rig := load_rig(path)).emulation:
        raise InputError(f"{path}: is already an emulated rig; give --rig the one it was made from")
    return rig


def _charge(rig: Rig, campaign: Path | None, contents: Contents) -> tuple[Charge, bool]:
    """And whether the thermocouples are out of the boiler and in the bath."""
    in_bath = False
    if campaign:
        setup = make_setup(read_toml(campaign), campaign, simulate=True, rig=rig)
        charge, in_bath = setup.charge, not setup.kind.takes_points
        ready_c = next(map(setup.t_sat_c, setup.pressures_kpa), None)
    else:
        material = "copper" if "copper" in rig.materials else next(iter(rig.materials))
        usual = starting_tables(rig)["fluid"]
        charge = Charge(find_fluid(usual), material, 0.5)
        ready_c = _EXAMPLE_C if usual == "R134a" else None
    fluid = find_fluid(contents.fluid) if contents.fluid else charge.fluid
    low_c, high_c = fluid.t_min - ZERO_C + 1, 0.99 * fluid.t_crit - ZERO_C
    if contents.start_c is not None and not low_c <= contents.start_c <= high_c:
        raise InputError(f"--start-c: {fluid.name} is liquid from {low_c:.0f} to {high_c:.0f} °C")
    return dataclasses.replace(
        charge,
        fluid=fluid,
        material=rig.material(contents.material or charge.material).name,
        ra_um=contents.ra_um or charge.ra_um,
        pool_c=ready_c if contents.start_c is None and not contents.fluid else contents.start_c,
    ), in_bath
