"""Names and values to list while no steady window is being judged."""

from gui.client import RunClient


def readings(client: RunClient) -> list[tuple[str, str]]:
    """Every channel, as of now."""
    rig, values = client.rig, client.status["readings"]
    return [
        (rig.label(name), "no reading" if value is None else f"{value:z.2f} {channel.unit}")
        for name, channel in rig.channels.items()
        for value in [values.get(name)]
    ]


def conditions(client: RunClient) -> list[tuple[str, str]]:
    """What the run was of."""
    facts = [("Run", client.folder.name), ("Rig", client.rig.name), ("Kind", client.status["kind"])]
    campaign = client.snapshot.get("campaign")
    if campaign and client.status["kind"] != "calibration":
        surface = campaign["surface"]
        facts += [
            ("Fluid", campaign["fluid"]),
            ("Tube", ", ".join(filter(None, (surface["material"], surface["finish"])))),
            ("Ra", f"{surface['ra_um']:.3g} µm"),
        ]
        if (age_h := client.status["age_h"]) is not None:
            facts.append(("Boiled for", f"{age_h:.1f} h"))
    return facts
