"""Names and values to list while no steady window is being judged."""

from gui.client import RunClient


def conditions(client: RunClient) -> list[tuple[str, str]]:
    """What the run was of."""
    status, campaign = client.status, client.snapshot.campaign
    facts = [("Run", client.folder.name), ("Rig", client.rig.name), ("Kind", client.snapshot.mode)]
    lab = client.snapshot.lab
    facts += [pair for pair in (("Specimen", lab.specimen), ("Operator", lab.operator)) if pair[1]]
    if source := status.replayed:
        facts += [("Replayed from", source.file), ("SHA-256", source.sha256)]
    if status.protocol.takes_points:
        surface = campaign.surface
        made_of = ", ".join(filter(None, (surface.material, surface.finish)))
        facts += [("Fluid", campaign.fluid), (client.rig.section.word.capitalize(), made_of)]
        if surface.ra_um is not None:
            facts.append(("Ra", f"{surface.ra_um:.3g} µm"))
        if status.age_h is not None and client.rig.power:
            facts.append(("Boiled for", f"{status.age_h:.1f} h"))
    return facts
