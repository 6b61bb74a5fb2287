"""docs/reasons/recomputing.md, followed with nothing but a rig file and a run's exports."""

import csv
import math
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from scipy import stats

ROOT = Path(__file__).parent.parent
CAMPAIGNS = {  # fluid, material, protocol
    "eesc": ("R134a", "copper", "pressures_kpa = [560]\nheat_fluxes_kw_m2 = [8]"),
    "block-water": ("Water", "copper", "heat_fluxes_kw_m2 = [300]"),
    "wire-water": ("Water", "platinum", "heat_fluxes_kw_m2 = [600]"),
}


class Errors:
    """Gives each named error as zero, but for one, which it gives as a small share of its U95."""

    SHARE = 1e-4

    def __init__(self, moved=None):
        self.moved, self.names = moved, set()

    def __call__(self, name, u95):
        self.names.add(name)
        return self.SHARE * u95 * (name == self.moved)


def with_u95(model):
    """q, the superheat and h, and the U95 of each."""

    def result(errors):
        q, superheat = model(errors)
        return np.array([q, superheat, q / superheat])

    plain = result(errors := Errors())
    moves = [(result(Errors(name)) - plain) / Errors.SHARE for name in errors.names]
    return plain, np.linalg.norm(moves, axis=0)


def shipped(name):
    return tomllib.loads((ROOT / "configs/rigs" / f"{name}.toml").read_text(encoding="utf-8"))


def named(rig, *roles):
    return [name for name, channel in rig["channels"].items() if channel["role"] in roles]


def span(channel):
    low, high = next(value for key, value in channel.items() if key.startswith("range_"))
    return high - low


def accuracy(rig, name, value):
    channel = rig["channels"][name]
    return math.hypot(
        channel.get("accuracy_k", 0),
        value * channel.get("accuracy_pct", 0) / 100,
        span(channel) * channel.get("accuracy_pct_span", 0) / 100,
    )


def boils_c(fluid, kpa):
    return PropsSI("T", "P", 1e3 * kpa, "Q", 0, fluid) - 273.15


def head(rig, fluid, kpa, e):
    depth_mm = rig["pool"]["immersion_mm"] + e("depth", rig["pool"]["u_immersion_mm"])
    weight_kpa = PropsSI("D", "P", 1e3 * kpa, "Q", 0, fluid) * 9.80665 * depth_mm / 1e6
    return boils_c(fluid, kpa + weight_kpa) - boils_c(fluid, kpa)


def open_pool(rig, e):
    kpa = rig["pool"]["atmosphere_kpa"]
    moved = kpa + e("atmosphere", rig["pool"]["u_atmosphere_kpa"])
    return boils_c("Water", moved) + head(rig, "Water", kpa, e)


def readings(rig, means, told, e):
    """Each channel's value with its errors, and its own U95."""
    values, own = {}, {}
    compared = [name for name in means if f"rest.scatter_k.{name}" in told]
    for name, mean in means.items():
        value, own[name] = mean - told.get(f"offsets_k.{name}", 0), accuracy(rig, name, mean)
        if name in compared:
            slope = 2**0.5 * own[name] / min(200, span(rig["channels"][name]))
            away_k = value - told["rest.celsius"]
            own[name] = math.hypot(slope * away_k, 0.1 * own[name], told[f"rest.scatter_k.{name}"])
            value += e("common", sum(accuracy(rig, n, 0) ** -2 for n in compared) ** -0.5)
        values[name] = value + e(name, own[name])
    return values, own


def tube(rig, means, told, e):
    (read, own), size = readings(rig, means, told, e), rig["tube"]
    plain = readings(rig, means, told, Errors())[0]
    diameter, length = (
        (size[key] + e(key, size[f"u_{key}"])) / 1e3
        for key in ("outer_diameter_mm", "heated_length_mm")
    )
    q = read["voltage_v"] * read["current_a"] / (math.pi * diameter * length) / 1e3
    walls = np.array([plain[name] for name in named(rig, "wall")])
    variance = walls.var(ddof=1)
    explained = np.mean([own[name] ** 2 for name in named(rig, "wall")]) / 4
    spread_k = math.sqrt((walls.mean() - walls.min()) ** 2 + 4 * variance / len(walls))
    spread_k *= math.sqrt(max(0, 1 - explained / variance))
    copper = rig["materials"]["copper"]
    a = copper["a_k_per_kw_m2"] + e("A", copper["u_a_k_per_kw_m2"])
    wall_c = read[min(named(rig, "wall"), key=plain.get)] - a * q + e("spread", spread_k)

    kpa = PropsSI("P", "T", plain["t_vapour_c"] + 273.15, "Q", 0, "R134a") / 1e3
    half_k = head(rig, "R134a", kpa, Errors()) / 2
    slope = boils_c("R134a", kpa + 0.5) - boils_c("R134a", kpa - 0.5)
    sources = [
        (read["t_liquid_c"] - half_k + e("layers", half_k), math.hypot(0.2, half_k)),
        (read["t_vapour_c"], 0.2),
        (boils_c("R134a", read["p_kpa"]), own["p_kpa"] * slope),
    ]
    top_c = np.average([c for c, _ in sources], weights=[u**-2 for _, u in sources])
    superheat = wall_c - top_c - head(rig, "R134a", kpa, e)
    wall = size["wall_mm"] / 1e3
    m = math.sqrt(1e3 * q / superheat * diameter / (401 * wall * (diameter - wall)))
    return q * (1 + e("axial", math.exp(-m * length / 2))), superheat


def block(rig, means, told, e):
    read, size, names = readings(rig, means, told, e)[0], rig["block"], named(rig, "rod")
    depths_mm = [rig["channels"][n]["depth_mm"] + e(f"x {n}", size["u_depth_mm"]) for n in names]
    celsius = [read[name] for name in names]
    k_per_mm, top_c = np.polyfit(depths_mm, celsius, 1)
    k = np.interp(np.mean(celsius) + 273.15, [300, 400, 600], [401, 393, 379])
    k *= 1 + e("k", rig["materials"]["copper"]["u_conductivity_pct"] / 100)
    return k * k_per_mm * (1 + e("area", size["u_area_pct"] / 100)), top_c - open_pool(rig, e)


def wire(rig, means, told, e):
    read, size, liquids = readings(rig, means, told, e)[0], rig["joule"], named(rig, "liquid")
    area_m2 = math.pi * size["diameter_mm"] * size["length_mm"] / 1e6
    q = read["voltage_v"] * read["current_a"] * (1 + e("loss", size["u_loss_pct"] / 100))
    q /= 1e3 * area_m2 * (1 + e("area", size["u_area_pct"] / 100))
    alpha = size["alpha_per_k"] * (1 + e("alpha", size["u_alpha_pct"] / 100))

    def ohm(at, label):
        volts, amps = (
            at[name] + e(f"{label} {name}", accuracy(rig, name, 0))
            for name in ("voltage_v", "current_a")
        )
        return volts / amps

    levels = []
    for level in (1, 2):
        at = {name: told[f"reference.{level}.{name}"] for name in means}
        pool_c = np.mean([at[n] + e(f"pool {n}", accuracy(rig, n, at[n])) for n in liquids])
        referred = ohm(at, level) / (1 + alpha * (pool_c - size["reference_c"]))
        levels.append((at["voltage_v"] * at["current_a"], referred))
    (p_1, r_1), (p_2, r_2) = levels
    cold = r_1 - (r_2 - r_1) / ((p_2 / p_1) ** (0.87 + e("n", 0.1)) - 1)
    mean_c = size["reference_c"] + (ohm(means, "hot") / cold - 1) / alpha
    drop_k = q * size["diameter_mm"] / 8 / rig["materials"]["platinum"]["conductivity_w_m_k"]
    return q, mean_c - drop_k * (1 + e("drop", 0.2)) - open_pool(rig, e)


def scattered(model, rig, means, told, scatter):
    def whole(e):
        q, superheat = model(rig, means, told, e)
        return q + e("scatter of q", scatter[0]), superheat + e("scatter of ΔT", scatter[1])

    return with_u95(whole)


@pytest.mark.parametrize(("name", "model"), list(zip(CAMPAIGNS, (tube, block, wire), strict=True)))
def test_a_point_follows_from_the_manual_and_the_exports(cli, tmp_path, name, model):
    (fluid, material, protocol), rig = CAMPAIGNS[name], shipped(name)
    (tmp_path / "campaign.toml").write_text(
        f'rig = "{name}"\nfluid = "{fluid}"\n[surface]\nmaterial = "{material}"\n'
        f'[protocol]\nkind = "descending"\n{protocol}\n'
        "[steady_state]\nwindow_s = 160\naverage_s = 20\n"
    )
    flat_out = ("--simulate", "--speed", "max")
    assert cli("run", tmp_path / "campaign.toml", "--out", tmp_path / "run", *flat_out).code == 0
    (point,), samples, evidence = (
        list(csv.DictReader(cli("export", tmp_path / "run", "--what", what).out.splitlines()))
        for what in ("points", "samples", "evidence")
    )
    told = {row["key"]: float(row["number"]) for row in evidence if row["number"]}
    assert ("rest.celsius" in told) == (model is not wire)
    missing = {t for key, t in told.items() if key.startswith("missing_samples_s.")}
    end_s, count = float(point["elapsed_s"]), int(told["samples"])
    window = [row for row in samples if told["window_start_s"] <= float(row["elapsed_s"]) <= end_s]

    def means(rows):
        kept = [row for row in rows if float(row["elapsed_s"]) not in missing]
        channels = named(rig, "wall", "rod", "liquid", "vapour", "pressure", "voltage", "current")
        return {name: np.mean([float(row[name]) for row in kept]) for name in channels}

    starts = range(len(window) % count, len(window), count)[1:]  # eight fit
    batches = [model(rig, means(window[at : at + count]), told, Errors()) for at in starts]
    squares, freedom = np.polyfit(range(len(starts)), batches, 1, full=True)[1], len(starts) - 2
    scatter = stats.t.ppf(0.975, freedom) * np.sqrt(squares / freedom)
    assert scatter == pytest.approx([told["scatter.q_kw_m2"], told["scatter.superheat_k"]], 0.01)

    values, u95 = scattered(model, rig, means(window[-count:]), told, scatter)
    stored = [float(point[key]) for key in ("q_kw_m2", "superheat_k", "h_kw_m2k")]
    assert values == pytest.approx(stored, rel=2e-4)
    stated = [float(point[key]) for key in ("u_q_kw_m2", "u_superheat_k", "u_h_pct")]
    assert [*u95[:2], 100 * u95[2] / values[2]] == pytest.approx(stated, rel=0.003)


def test_the_worked_example():
    page = (ROOT / "docs/reasons/recomputing.md").read_text(encoding="utf-8")
    channels = ("voltage_v", "current_a", "t_liquid_1_c", "t_liquid_2_c")
    rows = re.findall(r"(?m)^\| `(reference\.\d|means)` \| (\S+) \| (\S+) \| (\S+) \|$", page)
    told = {
        f"{key}.{name}": float(value)
        for key, volts, amps, pool_c in rows
        for name, value in zip(channels, (volts, amps, pool_c, pool_c), strict=True)
    }
    means = {name: told[f"means.{name}"] for name in channels}
    (q, superheat, h), u95 = scattered(wire, shipped("wire-water"), means, told, (0.5, 0.02))
    assert (
        f"q = {q:.0f} ± {u95[0]:.0f} kW/m², ΔT = {superheat:.2f} ± {u95[1]:.2f} K and "
        f"h = {h:.1f} kW/(m² K) ± {100 * u95[2] / h:.1f} %"
    ) in page
