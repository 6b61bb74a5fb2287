"""What the operator is told, and must agree to, before a run starts."""

from control.campaign.setup import Setup
from gui.most_power import most_power
from gui.setup.checklist import Checklist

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
