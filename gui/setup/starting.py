"""Starting a run: what the operator must agree to, and the files and arguments that it needs."""

from pathlib import Path

from control.campaign.setup import Setup
from control.prepare.checklist import save_record
from gui.most_power import most_power
from gui.run_names import fresh_folder
from gui.settings import runs_folder
from gui.setup.checklist import Checklist
from gui.setup.draft import Draft
from gui.setup.run_bar import RunBar

_TUNING = (
    "For about an hour, boilrig changes the heater power in steps and measures how the rig "
    "responds. It then proposes settings for the rig file and for this campaign."
)


def doubts_about(setup: Setup, checklist: Checklist) -> list[str]:
    outcomes = checklist.outcomes
    doubts = ["The leak or vacuum test will be stopped."] if checklist.test.running else []
    if setup.kind.tunes:
        doubts.append(_TUNING)
    if setup.simulate:
        return doubts
    if setup.kind.heats:
        power = most_power(setup.rig, setup.highest_kw_m2, setup.loads.key)
        doubts.append(
            f"The {setup.section.word} of rig {setup.rig.name} will be heated with {power}."
        )
        if aux := setup.rig.aux_heater:
            doubts[-1] += f" The auxiliary heater may add up to {aux.rated_w:.0f} W."
        if setup.loads.seeks_crisis:
            doubts[-1] += (
                " The run heats until the boiling crisis, WHICH CAN DESTROY THE TEST SECTION."
            )
    elif setup.kind.drives_outputs:
        doubts.append(f"boilrig will control the bath of rig {setup.rig.name}.")
    open_items = [
        f"• {words}: {outcomes[key].word if key in outcomes else 'not done'}"
        for key, words in checklist.items.items()
        if key not in outcomes or not outcomes[key].ok
    ]
    if open_items:
        doubts.append("\n".join(["The run's record will say:", *open_items]))
    return doubts


def prepare_run(
    setup: Setup, draft: Draft, checklist: Checklist, bar: RunBar, record: Path, *, tuning: bool
) -> tuple[list[str], Path]:
    """Write the campaign and the preparation's `record`. Returns the arguments and the folder."""
    kind = "tuning" if tuning else setup.campaign.protocol.kind
    operator = bar.operator.text().strip()
    words = setup.lab.specimen[:20], setup.fluid.name, kind, "simulated" * setup.simulated
    folder = fresh_folder(runs_folder(), *words, operator[:20])
    # Beside the run and not in it: a campaign may hold passwords, and runs are passed around.
    path = draft.path if draft.path and draft.is_on_disk() else folder.with_suffix(".toml")
    save_record(record, checklist.items, checklist.outcomes)
    if path != draft.path:
        draft.saved_as(path)
    command = "tune" if tuning else "run"
    arguments = [command, str(path), "--out", str(folder), "--preparation", str(record)]
    if operator:
        arguments.append(f"--operator={operator}")
    if setup.simulate:
        arguments += ["--simulate", "--speed", bar.speed.currentData()]
    return arguments, folder
