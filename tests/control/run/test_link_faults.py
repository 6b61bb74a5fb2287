"""Real engines, with a faulty cable or a slow bus between them and the emulated instruments."""

import contextlib
import time

import pytest

from control.events import LinkLost, LinkRestored, Tripped
from daq.rig import Rig, load_rig
from tests.emulated import emulated_rig, wait_for, write_campaign
from tests.processes import EngineProcess, contents, without_watchdogs
from tests.relay import relayed
from tests.support import ROOT

SPEED = 20


def eesc_scpi(*, on_one_bus=False, watchdogs=True):
    """For SPEED. Links keep their real times, so the rig is given the patience that they need.

    It does not cool after a trip, which would only make these tests longer.
    """
    shipped = ROOT / "configs" / "rigs" / "eesc-scpi.toml"
    rig = load_rig(shipped) if watchdogs else without_watchdogs("eesc-scpi")
    tables = rig.model_dump(exclude_unset=True)
    tables["sample_interval_s"], tables["heater"]["response_s"] = 5, 60
    tables["limits"] |= {"cooldown_s": 0, "reading_loss_s": 60}
    if on_one_bus:
        tables["instruments"]["voltmeter"]["resource"] = "GPIB0::22::INSTR"
    return Rig.model_validate(tables)


def events(engine, details):
    return details.among(contents(engine.folder).events)


def saved_traffic(engine, why):
    return "".join(path.read_text("utf-8") for path in engine.folder.glob(f"traffic/*{why}*"))


@contextlib.contextmanager
def heating(tmp_path, emulated, rig_file, *options):
    supply = emulated.bench.emulators["supply"]
    campaign = write_campaign(tmp_path, rig_file, window_s=3600)
    with EngineProcess(campaign, tmp_path / "run", *options) as engine:
        engine.until(lambda: supply.output_v > 20)
        yield engine, supply


@pytest.mark.waits("cables")
def test_a_supply_that_hears_but_cannot_answer_is_cut_and_named(tmp_path):
    with (
        emulated_rig(tmp_path, eesc_scpi(watchdogs=False), speed=SPEED) as emulated,
        relayed(emulated, "supply", timeout_s=1) as (rig_file, relay),
        heating(tmp_path, emulated, rig_file) as (engine, supply),
    ):
        engine.until(lambda: b"VOLT?" in b"".join(relay.heard))
        relay.mute = True
        wait_for(lambda: relay.lost_replies_at)
        heard = len(relay.heard)
        wait_for(lambda: not supply.state["on"], 20)
        assert b"".join(relay.heard[heard:]).split()[:2] == [b"OUTP", b"OFF"]
        (trip,) = engine.until(lambda: events(engine, Tripped))
        relay.mute = False
        assert engine.wait() == 3
    first = events(engine, LinkLost)[0]
    assert (trip.name, first.instrument) == ("output-failed", "supply")
    assert trip.text.startswith(f"supply: {first.cause}")
    assert "does not answer" in first.cause
    assert "*IDN?" not in first.cause
    assert "supply > OUTP OFF" in saved_traffic(engine, "supply-lost")
    assert "supply > OUTP OFF" in saved_traffic(engine, "trip")


@pytest.mark.waits("cables")
def test_the_guardian_cuts_a_supply_that_cannot_answer_and_does_not_call_it_off(tmp_path):
    with (
        emulated_rig(tmp_path, eesc_scpi(watchdogs=False), speed=SPEED) as emulated,
        relayed(emulated, "supply", timeout_s=1) as (rig_file, relay),
        heating(tmp_path, emulated, rig_file) as (engine, supply),
    ):
        guardian = engine.guardian()
        relay.mute = True
        engine.kill()
        wait_for(lambda: not supply.state["on"], 20)
        wait_for(lambda: "MAY STILL BE ON" in engine.output)
        relay.mute = False
        guardian.wait(60)
    assert "supply > OUTP OFF" in saved_traffic(engine, "guardian")


@pytest.mark.waits("cables")
def test_commands_that_arrive_spoilt_do_not_keep_a_watchdog_fed(tmp_path):
    with (
        emulated_rig(tmp_path, eesc_scpi(), speed=SPEED) as emulated,
        relayed(emulated, "supply", timeout_s=1) as (rig_file, relay),
        heating(tmp_path, emulated, rig_file) as (engine, supply),
    ):
        guardian = engine.guardian()
        relay.spoil_commands = lambda data: data.replace(b"T", b"U").replace(b"N", b"O")
        wait_for(lambda: supply.output_v == 0, 20)
        assert (supply.trips, supply.state["on"]) == ({"watchdog"}, True)
        relay.spoil_commands = None
        engine.kill()
        guardian.wait(60)


@pytest.mark.waits("cables")
def test_a_supplys_own_trip_is_the_runs(tmp_path):
    with (
        emulated_rig(tmp_path, eesc_scpi(), speed=SPEED) as emulated,
        heating(tmp_path, emulated, emulated.rig_file) as (engine, supply),
    ):
        supply.trips.add("current")
        assert engine.wait() == 3
    (trip,) = events(engine, Tripped)
    assert trip.name == "output-failed"
    assert trip.text.startswith("supply: its own protection switched the output off: over-current")


@pytest.mark.waits("cables")
def test_a_log_tells_of_an_instrument_that_goes_and_comes_back(tmp_path):
    name = "voltmeter"
    with (
        emulated_rig(tmp_path, "eesc-scpi", speed=5) as emulated,
        relayed(emulated, name, timeout_s=0.8) as (rig_file, relay),
    ):
        campaign, trace = write_campaign(tmp_path, rig_file), tmp_path / "trace.log"
        with EngineProcess(campaign, tmp_path / "run", "--trace", trace, command="log") as engine:
            engine.until(lambda: contents(engine.folder).samples)
            relay.mute = True
            (lost,) = engine.until(lambda: events(engine, LinkLost))
            relay.mute = False
            (back,) = engine.until(lambda: events(engine, LinkRestored))
            assert (lost.instrument, back.instrument) == (name, name)
            assert back.seconds > 0.8 * 5
            engine.until(lambda: f"{name} ! does not answer" in trace.read_text("utf-8"))


@pytest.mark.waits("bus")
def test_a_campaign_on_one_slow_bus_gives_its_points(tmp_path):
    with emulated_rig(
        tmp_path, eesc_scpi(on_one_bus=True), speed=SPEED, shared_bus=True
    ) as emulated:
        (bus,) = emulated.bench.buses.values()
        assert len(bus.listeners) == 5
        campaign = write_campaign(tmp_path, emulated.rig_file, (14, 8))
        with EngineProcess(campaign, tmp_path / "run") as engine:
            assert engine.wait(300) == 0, engine.output
    points = contents(engine.folder).points
    assert [point.q_kw_m2 for point in points] == pytest.approx([14, 8], rel=0.03)
    assert events(engine, LinkLost) == []


@pytest.mark.waits("bus")
def test_a_meter_that_dies_on_the_bus_delays_no_cut(tmp_path):
    with (
        emulated_rig(
            tmp_path, eesc_scpi(on_one_bus=True), speed=SPEED, shared_bus=True
        ) as emulated,
        heating(tmp_path, emulated, emulated.rig_file) as (engine, supply),
    ):
        (bus,) = emulated.bench.buses.values()
        bus.listeners[23].hung = True
        engine.until(lambda: supply.output_v == 0)
        cut_at, starved = time.time(), set(supply.trips)
        (trip,) = engine.until(lambda: events(engine, Tripped))
        bus.listeners[23].hung = False
        assert engine.wait() == 3
    run = contents(engine.folder)
    tripped_s = next(event.elapsed_s for event in run.events if event.kind == "trip")
    decided_at = next(row[1] for row in run.samples if row[0] >= tripped_s)
    assert -0.1 < cut_at - decided_at < 3
    assert (starved, bus.longest_hold_s < 1.5) == (set(), True)
    assert (trip.name, trip.text.partition(":")[0]) == ("reading-lost", "ammeter")
    assert [lost.instrument for lost in events(engine, LinkLost)] == ["ammeter"]
