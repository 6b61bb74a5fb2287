import json
import re
import shutil
import tomllib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtWidgets import QLabel

import configs
from boiling.errors import InputError
from control.campaign import load_setup, procedure_names
from control.register import Registration
from daq.config_file import Problem
from gui.dialogs import Question
from gui.setup import checklist as checklist_module
from gui.setup.draft import Draft
from gui.setup.forecast import Verdict
from gui.setup.page import SetupPage
from gui.typed_numbers import parse_numbers
from tests.control.procedures.test_plug_ins import install  # noqa: F401
from tests.gui.user import PATIENCE_MS
from tests.support import ROOT

FLUXES = "protocol.heat_fluxes_kw_m2"
MINE = """\
# Monday's test
Rig = "rigs/ours.toml"
fluid = "R-123"

[Surface]
material = "brass"
ra_traces = ["traces"]

[protocol]
reduced_pressures = [0.03]  # as in the paper
heat_fluxes_kw_m2 = [60, 20.5]

[steady_state]
channels = ["t_wall_1_c"]

[notifications]
urls = ["json://127.0.0.1:9/secret"]
"""


@pytest.fixture
def page(qtbot, monkeypatch):
    monkeypatch.setattr(checklist_module, "_SIMULATED_SPEED", "1000000")
    page = SetupPage()
    qtbot.addWidget(page)
    page.resize(1340, 630)
    page.show()
    page.requests = []
    page.start_requested.connect(lambda *request: page.requests.append(request))
    page.settle = lambda: qtbot.waitUntil(lambda: page.judged, timeout=PATIENCE_MS)
    page.settle()
    return page


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "rigs").mkdir()
    shutil.copy(configs.shipped("rigs")["eesc"], tmp_path / "rigs" / "ours.toml")
    shutil.copytree(ROOT / "docs/examples/traces/before", tmp_path / "traces")
    (tmp_path / "mine.toml").write_text(MINE, encoding="utf-8")
    return tmp_path / "mine.toml"


def enter(page, **texts):
    for name, text in texts.items():
        (field,) = (f for key, f in page.form.fields.items() if key.endswith(name))
        setter = next(
            filter(
                None,
                (getattr(field.box, s, None) for s in ("setEditText", "setPlainText", "setText")),
            )
        )
        setter(text)
    page.settle()


def errors(page):
    return {key: f.error.text() for key, f in page.form.fields.items() if f.error.isVisible()}


def question(page):
    (dialog,) = (found for found in page.findChildren(Question) if found.isVisible())
    return dialog


def started(page):
    page.bar.start.click()
    page.settle()
    arguments, folder = page.requests[-1]
    record = json.loads(Path(arguments[arguments.index("--preparation") + 1]).read_bytes())
    return arguments, folder, record


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("115, 98, 6.5", [115, 98, 6.5]),
        ("115; 6,5;3", [115, 6.5, 3]),
        ("8, 0,5, 3,", [8, 0.5, 3]),
        ("10\r\n6,5\r\n", [10, 6.5]),
        ("[−10 0 1e1]", [-10, 0, 10]),
    ],
)
def test_lists_are_read_as_people_type_them(text, numbers):
    assert parse_numbers(text) == numbers


@pytest.mark.parametrize(
    "text", ["100,50,6,5", "20,10.5", "8, 6,5", "1,200; 900", "1 050", "ten", "nan"]
)
def test_an_unclear_list_is_refused(text):
    with pytest.raises(InputError):
        parse_numbers(text)


@pytest.mark.parametrize(
    ("key", "typed", "meaning", "value"),
    [
        (FLUXES, "100,200", "100 and 200", [100, 200]),
        (FLUXES, "60,5", "60.5", [60.5]),
        ("protocol.pressures_kpa", "500,600", "500 and 600", [500, 600]),
        ("protocol.soak_s", "1,200", "1200", 1200),
    ],
)
def test_a_comma_that_could_mean_two_things_is_asked_about(page, qtbot, key, typed, meaning, value):
    field = page.form.fields[key]
    page.bar.simulated.click()
    field.box.selectAll()
    qtbot.keyClicks(field.box, typed)
    page.bar.start.click()
    page.settle()
    assert page.requests == [] and f"does {typed} mean" in field.error.text()
    answer = next(choice for choice in field.meanings if choice.text() == meaning)
    qtbot.keyClick(answer, Qt.Key.Key_Space)
    page.settle()
    assert page.form.draft.get(key) == value and not field.meanings


def test_an_unclear_list_stays_as_typed_whatever_else_is_changed(page, qtbot, mine):
    fields = page.form.fields

    def choose(key, *values):
        for value in values:
            fields[key].choose(value)

    fields[FLUXES].box.selectAll()
    qtbot.keyClicks(fields[FLUXES].box, "90 70 50,40")
    for change in (
        lambda: page.use_rig(mine.parent / "rigs/ours.toml"),
        lambda: choose("protocol.kind", "ascending", "manual", "descending"),
        lambda: choose("step way", "powers_w", "heat_fluxes_kw_m2"),
        lambda: (page.new_calibration(), page.back.click()),
    ):
        change()
        page.settle()
        assert fields[FLUXES].box.toPlainText() == "90 70 50,40"
        assert page.forecast is None and len(fields[FLUXES].meanings) == 2


def test_steps_in_other_terms_do_not_outlive_an_edit(page):
    way, powers = page.form.fields["step way"], page.form.fields["protocol.powers_w"]
    way.choose("powers_w")
    assert powers.value()
    way.choose("heat_fluxes_kw_m2")
    enter(page, heat_fluxes_kw_m2="ten")
    way.choose("powers_w")
    assert not powers.value()


def test_saving_asks_before_it_undoes_what_another_program_wrote(page, mine):
    page.open_campaign(mine)
    mine.write_text(MINE + "# The tube is cracked\n", encoding="utf-8")
    enter(page, description="mine")
    page.save()
    assert "cracked" in mine.read_text("utf-8")
    question(page).buttons["Save"].click()
    enter(page, description="mine again")
    page.save()
    assert "mine again" in mine.read_text("utf-8")


@pytest.mark.parametrize(
    ("key", "typed", "left"),
    [
        ("fluid", "R123", {"tube", "roughness"}),
        ("fluid", "r-134A", {"tube", "roughness", "charge"}),
        ("surface.ra_um", "2.5", {"tube", "charge"}),
        ("surface.material", "brass", set()),
    ],
)
def test_a_tick_lapses_with_what_it_vouched_for(page, qtbot, tmp_path, key, typed, left):
    checklist, field = page.checklist, page.form.fields[key].box
    page.bar.real.click()
    for item in ("tube", "roughness", "charge"):
        qtbot.keyClick(checklist.ticks[item], Qt.Key.Key_Space)
    checklist.save_record(tmp_path / "before.json")
    qtbot.keyClick(field, Qt.Key.Key_A, Qt.KeyboardModifier.ControlModifier)
    qtbot.keyClicks(field, typed)
    assert {item for item, tick in checklist.ticks.items() if tick.isChecked()} == left
    assert ("Outdated" in checklist.rows["charge"].state.text()) == ("charge" not in left)
    checklist.open_record(tmp_path / "before.json")
    assert set(checklist.outcomes) == left


def test_nothing_starts_until_a_rig_is_chosen(page):
    page.bar.start.click()
    assert (page.requests, page.bar.question.text()) == ([], "First choose:")


def test_a_new_campaigns_paths_start_from_the_working_folder(page, mine, monkeypatch):
    monkeypatch.chdir(mine.parent)
    page.open_campaign(configs.shipped("campaigns")["example"])
    page.form.fields["rig"].box.setEditText("rigs/ours.toml")
    page.settle()
    assert page.forecast is not None and page.form.draft.path is None


def test_two_clicks_start_the_example_at_a_watchable_speed(page):
    page.bar.simulated.click()
    arguments, folder, record = started(page)
    setup = load_setup(Path(arguments[1]), simulate=True)
    assert len(setup.campaign.protocol.heat_fluxes_kw_m2) == 18
    assert arguments[-3:-1] == ["--simulate", "--speed"]
    assert 45 < page.forecast.plan.duration_s / float(arguments[-1]) < 120
    assert [item["ok"] for item in record["items"]] == [None] * 7
    assert started(page)[1] != folder


def test_a_real_run_is_asked_about_and_never_simulated(page):
    page.bar.real.click()
    page.checklist.ticks["tube"].click()
    page.settle()
    page.bar.start.click()
    assert page.requests == []
    assert "up to 1442 W" in question(page).message.text()  # 115 kW/m² on 125.35 cm²
    assert "Leak test with nitrogen: not done" in question(page).message.text()
    question(page).buttons["Start the real run"].click()
    assert "--simulate" not in page.requests[0][0]


def test_agreeing_to_one_campaign_does_not_start_another(page):
    page.bar.real.click()
    enter(page, heat_fluxes_kw_m2="10")
    page.bar.start.click()
    asked = question(page)
    enter(page, heat_fluxes_kw_m2="100")
    asked.buttons["Start the real run"].click()
    assert page.requests == []
    assert "up to 1253 W" in question(page).message.text()


def test_the_preview_has_the_papers_figures(page):
    enter(page, fluid="R123", pressures_kpa="40.2", heat_fluxes_kw_m2="120 60")
    assert page.preview.margin.text() == "15 %"  # the thesis ran at 85 % of 141 kW/m²
    assert page.preview.points.text() == "2"
    enter(page, fluid="R134a", pressures_kpa="254.5", ra_um="0,07", heat_fluxes_kw_m2="60 40 20")
    superheats, fluxes = page.forecast.curves[0].points
    assert list(fluxes / superheats) == pytest.approx([4.43, 3.23, 1.93], rel=0.12)


def test_each_error_stands_beside_its_field_and_bars_the_start(page):
    page.bar.simulated.click()
    enter(page, pressures_kpa="488.6; 9000", heat_fluxes_kw_m2="150 20", ra_um="<b>1</b>")
    found = errors(page)
    assert found.keys() == {"protocol.pressures_kpa", FLUXES, "surface.ra_um"}
    assert found["protocol.pressures_kpa"].startswith("no. 2: 9000 kPa is supercritical")
    assert page.preview.margin.text() == "–"
    page.bar.start.click()
    enter(page, pressures_kpa="488.6", heat_fluxes_kw_m2="50 20")
    page.bar.start.click()
    assert (page.requests, list(errors(page))) == ([], ["surface.ra_um"])
    texts = [label for label in page.findChildren(QLabel) if "<b>" in label.text()]
    assert texts and all(label.textFormat() == Qt.TextFormat.PlainText for label in texts)


def test_every_kind_is_valid_from_the_defaults_and_loses_nothing(page):
    enter(page, soak_s="900")
    before = page.form.draft.data()
    for kind in (
        *(k for k in procedure_names() if k not in ("tuning", "output-test")),
        "descending",
    ):
        page.form.fields["protocol.kind"].choose(kind)
        page.settle()
        assert page.forecast.setup.campaign.protocol.kind == kind
    assert page.form.draft.data() == before


def test_an_open_pool_and_a_block_get_their_own_fields_and_checklist(page):
    fields = page.form.fields
    assert not fields["protocol.degas_s"].isVisible() and "leak" in page.checklist.items
    page.open_campaign(configs.shipped("campaigns")["block-water"])
    enter(page, subcooling_k="10")
    assert fields["protocol.subcooling_k"].isVisible() and page.forecast.setup.subcooling_k == 10
    rated_w = page.forecast.setup.rig.heater.rated_w  # a flux may need more than its own power
    assert page.preview.basis.text().endswith(
        f"The block will be heated with up to {rated_w:.0f} W."
    )
    fields["step way"].choose("powers_w")
    page.settle()
    assert page.preview.basis.text().endswith("The block will be heated with up to 75 W.")
    assert page.form.draft.get("protocol.powers_w") == [10, 20, 30, 45, 60, 75]  # on 1 cm²
    assert page.form.draft.get(FLUXES) is None and not fields[FLUXES].isVisible()
    page.bar.simulated.click()
    page.checklist.ticks["tube"].click()
    arguments, _, record = started(page)
    texts = [item["text"] for item in record["items"]]
    assert texts[0] == "The block is finished and cleaned" and "nitrogen" not in str(texts)
    page.checklist.open_record(Path(arguments[arguments.index("--preparation") + 1]))
    assert list(page.checklist.outcomes) == ["tube"]


def test_steps_in_watts_or_volts_are_put_in_the_order_of_the_kind(page):
    enter(page, heat_fluxes_kw_m2="40 20")
    # 125.35 cm² and 29.2 Ω
    for way, steps in (("powers_w", [250.7, 501.4]), ("voltages_v", [85.56, 121])):
        page.form.fields["step way"].choose(way)
        for kind, order in (("ascending", 1), ("descending", -1)):
            page.form.fields["protocol.kind"].choose(kind)
            page.settle()
            assert page.forecast.setup.loads.steps == pytest.approx(steps[::order])


def test_each_answer_to_a_time_out_is_offered_and_none_given_means_stop(page):
    field = page.form.fields["steady_state.on_timeout"]
    page.form.draft.set("steady_state.on_timeout", None)
    page.form.load(page.form.draft)
    assert field.value() == "stop" and page.form.draft.get("steady_state.on_timeout") is None
    for answer in ("skip", "wait", "flag", "stop"):
        field.choose(answer)
        page.settle()
        assert page.forecast.setup.campaign.steady_state.on_timeout == answer


def test_the_consent_to_a_crisis_is_asked_for_and_lapses_with_the_surface(page):
    page.open_campaign(configs.shipped("campaigns")["critical-flux"])
    page.bar.real.click()
    page.settle()
    assert list(errors(page)) == ["protocol.allow_crisis"]
    page.form.fields["protocol.allow_crisis"].box.click()
    page.bar.start.click()
    page.settle()
    assert "CAN DESTROY THE TEST SECTION" in question(page).message.text()
    enter(page, finish="coated")
    assert list(errors(page)) == ["protocol.allow_crisis"] and not page.requests


def test_a_table_of_the_fluid_is_still_found_from_another_folder(tmp_path):
    draft = Draft('rig = "eesc"\nfluid = "ours.csv"\n', tmp_path)
    moved = draft.saved_as(tmp_path / "runs" / "copy.toml")
    assert moved.data() == {"rig": "eesc", "fluid": "../ours.csv"}


def test_pressures_keep_their_meaning_in_other_terms(page):
    for way, figure in (("saturation_temperatures_c", 15.0), ("reduced_pressures", 0.1204)):
        page.form.fields["pressure way"].choose(way)
        page.settle()
        assert page.form.draft.get(f"protocol.{way}") == [pytest.approx(figure, rel=2e-3)]
        assert page.forecast.setup.pressures_kpa == (pytest.approx(488.6, abs=0.02),)


@pytest.mark.parametrize("name", configs.shipped("campaigns"))
def test_a_shipped_campaign_is_saved_as_it_was(page, tmp_path, name):
    shipped = configs.shipped("campaigns")[name]
    page.open_campaign(shipped)
    page.settle()
    assert (page.forecast is not None, page.unsaved, page.form.draft.path) == (True, False, None)
    page.save_as(tmp_path / "copy.toml")
    assert (tmp_path / "copy.toml").read_text("utf-8") == shipped.read_text("utf-8")


def test_saving_changes_only_what_was_edited(page, mine):
    page.open_campaign(mine)
    enter(page, heat_fluxes_kw_m2="60; 12,5")
    assert page.forecast.setup.ra_um == load_setup(mine, simulate=True).ra_um
    page.save()
    assert mine.read_text("utf-8") == MINE.replace("20.5", "12.5")
    assert not page.unsaved


def test_a_campaign_copied_from_a_web_page_opens(page, mine):
    mine.write_text(MINE.replace(" = ", "\u00a0=\u00a0"), encoding="utf-16")
    page.open_campaign(mine)
    page.settle()
    assert page.forecast.setup.material == "brass"


def test_the_tab_key_goes_through_the_form_in_reading_order(page, qtbot):
    shown = [key for key, field in page.form.fields.items() if field.isVisible()]
    keys = {page.form.fields[key].editor: key for key in shown}
    met, widget = [], page.steps
    while (widget := widget.nextInFocusChain()) is not page.bar.start:
        met += [keys[widget]] if widget in keys else []
    places = {key: page.form.fields[key].mapTo(page, QPoint()) for key in shown}
    middle = page.form.width() // 2
    assert met == sorted(shown, key=lambda key: (places[key].x() > middle, places[key].y()))


def test_paths_still_lead_home_from_another_folder(page, mine, tmp_path):
    page.open_campaign(mine)
    page.save_as(tmp_path / "deeper" / "copy.toml")
    copy = load_setup(tmp_path / "deeper" / "copy.toml", simulate=True)
    assert copy.rig_path.resolve() == (tmp_path / "rigs" / "ours.toml").resolve()
    assert copy.campaign.surface.ra_traces == ("../traces",)


def test_a_run_takes_what_the_form_shows_and_keeps_no_secret(page, mine):
    page.open_campaign(mine)
    page.bar.simulated.click()
    assert started(page)[0][1] == str(mine)
    mine.write_text(MINE.replace("[60,", "[80,"), encoding="utf-8")
    arguments, folder, _ = started(page)
    used = load_setup(Path(arguments[1]), simulate=True).campaign
    assert used.protocol.own("heat_fluxes_kw_m2") == [60, 20.5]
    assert used.notifications.urls
    assert not Path(arguments[1]).is_relative_to(folder)


def test_a_misspelt_key_is_named_and_removed_only_on_request(page, mine):
    mine.write_text(MINE.replace("channels =", "chanels ="), encoding="utf-8")
    page.open_campaign(mine)
    page.settle()
    assert "did you mean 'channels'" in page.notice.message.text()
    page.save()
    assert "chanels" in tomllib.loads(mine.read_text("utf-8"))["steady_state"]
    page.settle()
    page.remove_strays.click()
    page.settle()
    assert page.forecast is not None


@pytest.mark.parametrize(
    "text",
    [
        "rig = 3\nfluid = [1]\nsurface = 'x'\nprotocol = [[1]]",
        "fluid = 1979-05-27\n[protocol]\nkind = 7\nheat_fluxes_kw_m2 = ['a', nan, {b = 1}]",
        "rig = 'eesc'\nprotocol.kind = 'Natural_Convection'\nsurface = {ra_um = true}",
    ],
)
def test_a_mangled_campaign_can_be_mended_in_the_form(page, tmp_path, text):
    (tmp_path / "odd.toml").write_text(text)
    page.open_campaign(tmp_path / "odd.toml")
    page.settle()
    assert page.forecast is None
    assert "unexpected" not in page.notice.message.text()
    page.form.fields["protocol.kind"].choose("ascending")
    enter(page, rig="eesc-8tc", fluid="R134a", material="brass", ra_um="1", pressures_kpa="500")
    enter(page, heat_fluxes_kw_m2="5 10")
    page.save_as(tmp_path / "mended.toml")
    assert load_setup(tmp_path / "mended.toml", simulate=True).material == "brass"


@pytest.mark.parametrize("path", [configs.shipped("rigs")["eesc"], ROOT / "LICENSE", ROOT / "docs"])
def test_another_kind_of_file_gets_a_message(page, path):
    page.open_campaign(path)
    assert str(path) in question(page).message.text()
    assert page.forecast is not None


def test_a_calibration_keeps_the_rig_and_the_campaign_waits_for_it(page, mine):
    page.open_campaign(mine)
    enter(page, fluid="R11")
    page.new_calibration()
    assert page.unsaved
    page.bar.simulated.click()
    _, _, record = started(page)
    assert page.forecast.setup.campaign.protocol.kind == "calibration"
    assert page.forecast.setup.rig_path.resolve() == (mine.parent / "rigs/ours.toml").resolve()
    assert len(record["items"]) == 2
    page.back.click()
    assert (page.form.draft.path, page.form.draft.get("fluid")) == (mine, "R11")
    assert page.form.draft.kind != "calibration" and page.back.isHidden()
    page.open_campaign(mine)
    assert page.form.draft.get("fluid") == "R11"
    question(page).buttons["Discard"].click()
    assert not page.unsaved


def test_the_preparation_is_measured_and_recorded(page, qtbot, tmp_path):
    page.bar.simulated.click()
    page.steps.setCurrentIndex(1)
    checklist = page.checklist
    checklist.ticks["charge"].click()
    checklist.buttons["instruments"].click()
    assert not checklist.buttons["leak"].isEnabled()
    qtbot.waitUntil(lambda: not checklist.checking, timeout=PATIENCE_MS)
    assert "t_wall_1_c 2" in checklist.report.toPlainText()
    checklist.leaking.click()
    checklist.buttons["vacuum"].click()
    qtbot.waitUntil(lambda: not checklist.test.running, timeout=PATIENCE_MS)
    assert checklist.rows["vacuum"].state.text() == "✗ Failed"
    qtbot.keyClicks(checklist.gauge, "0,5")
    qtbot.keyClick(checklist.gauge, Qt.Key.Key_Return)
    assert "but the boiler's transducer shows" in checklist.rows["vacuum"].detail.text()
    checklist.buttons["leak"].click()
    checklist.buttons["leak"].click()  # now Stop

    *_, record = started(page)
    assert [item["ok"] for item in record["items"]] == [None, None, None, False, True, True, True]
    assert record["text"] == "Preparation: 3 passed, 1 FAILED, 3 not done"

    checklist.save_record(tmp_path / "saved.json")
    page.bar.real.click()
    checklist.open_record(tmp_path / "saved.json")
    assert checklist.outcomes == {}
    assert "made on the simulated rig" in checklist.notice.message.text()
    page.bar.simulated.click()
    assert len(checklist.outcomes) == 4


@given(
    st.sampled_from(
        [MINE, "protocol.kind = 'manual'\nrig = 'x'\nsurface = {ra_um = 1}", "[surface]"]
    ),
    st.lists(
        st.tuples(
            st.sampled_from(
                [
                    "rig",
                    "description",
                    "surface.ra_um",
                    "surface.finish",
                    FLUXES,
                    "protocol.kind",
                    "steady_state.band_k",
                ]
            ),
            st.none() | st.text(st.characters(codec="utf-8")) | st.lists(st.floats(-1e20, 1e20)),
        ),
        max_size=8,
    ),
)
@settings(max_examples=40)
def test_the_saved_file_says_what_was_typed(tmp_path, text, edits):
    draft = Draft(text, tmp_path)
    for key, value in edits:
        draft.set(key, value)
    saved = draft.saved_as(tmp_path / "saved.toml")
    assert saved.is_on_disk()
    assert {key: saved.get(key) for key, _ in edits} == {key: value or None for key, value in edits}


def test_a_specimen_gives_its_fields_and_names_the_run_with_its_operator(page, tmp_path):
    fields = page.form.fields
    (tmp_path / "b.toml").write_text('name = "Br/1"\nmaterial = "brass"\nra_um = 0.08\nage_h = 2')
    enter(page, age_h="30")
    before = page.form.draft.get("surface")
    page.bar.simulated.click()
    page.checklist.ticks["tube"].click()
    enter(page, specimen=str(tmp_path / "b.toml"), heat_fluxes_kw_m2="40 20")
    shown = {k: f.fixed.text() for k, f in fields.items() if f.isVisible() and f.fixed.isVisible()}
    assert shown == {"surface.material": "brass", "surface.ra_um": "0.08", "surface.age_h": "2"}
    assert not page.checklist.outcomes
    page.bar.operator.setText("-Zoë")
    arguments, folder, _ = started(page)
    assert "--operator=-Zoë" in arguments
    assert folder.name.endswith("-Br-1-R134a-descending-simulated-Zoë")
    assert load_setup(Path(arguments[1]), simulate=True).campaign.surface.age_h == 2
    enter(page, specimen="")
    assert page.form.draft.get("surface") == before and fields["surface.age_h"].box.isVisible()


def test_an_age_typed_beside_a_specimen_is_marked_and_can_be_taken_out(page, mine):
    mine.with_name("b.toml").write_text('name = "B"\nmaterial = "brass"\nage_h = 2')
    mine.write_text(MINE.replace('material = "brass"', 'specimen = "b.toml"\nage_h = 9'))
    page.open_campaign(mine)
    page.settle()
    assert list(errors(page)) == ["surface.age_h"]
    enter(page, age_h="")
    assert page.forecast and page.form.fields["surface.age_h"].fixed.text() == "2"


def test_remove_never_takes_a_whole_table(page):
    before = page.form.draft.get("protocol")
    page.form.draft.set("protocol.sok_s", 1)
    page.form.load(page.form.draft)
    page.settle()
    page._take_verdict(Verdict([Problem("protocol", "is wrong"), Problem("protocol.sok_s", "?")]))
    assert page.remove_strays.text() == "Remove sok_s"
    page.remove_strays.click()
    assert page.form.draft.get("protocol") == before


@pytest.mark.parametrize("name", ["block-water", "wire-water", "chip-fc72"])
def test_a_new_campaign_follows_its_rig_until_it_is_edited(page, name):
    enter(page, rig=name)
    assert page.forecast.setup.fluid.name.lower().replace("-", "") == name.partition("-")[2]
    enter(page, finish="mine")
    enter(page, rig="eesc")
    assert page.forecast is None and page.form.draft.get("surface.finish") == "mine"


def test_the_labs_rig_is_remembered_with_values_within_its_limits(page, qtbot, mine):
    rig = mine.parent / "rigs/ours.toml"
    text = re.sub(r"(?m)^max_pressure_kpa = \S+", "max_pressure_kpa = 300", rig.read_text("utf-8"))
    rig.write_text(re.sub(r"max_flux_kw_m2 = \d+", "max_flux_kw_m2 = 50", text), encoding="utf-8")
    page.use_rig(rig)
    page.settle()
    page.open_campaign(configs.shipped("campaigns")["block-water"])
    page.settle()
    qtbot.addWidget(later := SetupPage())
    qtbot.waitUntil(lambda: later.judged, timeout=PATIENCE_MS)
    setup = later.forecast.setup
    assert setup.rig_path.samefile(rig) and not later.unsaved
    assert setup.pressures_kpa[0] < 300 and 30 < max(setup.fluxes_kw_m2) <= 50
    later.open_campaign(configs.shipped("campaigns")["hysteresis"])
    assert Path(later.form.draft.get("rig")).samefile(rig)


def test_a_busy_rig_is_refused_before_consent_is_asked(page, tmp_path):
    page.bar.real.click()
    page.settle()
    with Registration(page.forecast.setup.rig, tmp_path, instruments=True):
        page.bar.start.click()
    assert list(question(page).buttons) == ["OK"] and tmp_path.name in question(page).message.text()


def test_the_emulator_serves_the_campaigns_rig_until_it_is_stopped(page, qtbot):
    enter(page, rig="block-water")
    page.emulator.click()
    question(page).buttons["In real time"].click()
    process = page.emulator.process
    try:
        qtbot.waitUntil(page.emulator.isEnabled, timeout=PATIENCE_MS)
        page.settle()
        assert page.forecast.setup.rig.emulation and page.bar.simulate is False
        assert "emulated" in page.bar.start.text()
        page.emulator.click()
        assert process.wait(60) == 0
    finally:
        process.kill()
        process.communicate()
    assert (page.form.draft.get("rig"), page.bar.simulate) == ("block-water", None)


def test_a_plug_in_gets_its_form_in_the_order_of_tabbing(qtbot, install):  # noqa: F811
    campaign = install("yield Curve()\nyield Measure(q_kw_m2=self.settings.probe_kw_m2)")
    qtbot.addWidget(page := SetupPage())
    page.show()
    page.settle = lambda: qtbot.waitUntil(lambda: page.judged, timeout=PATIENCE_MS)
    page.form.fields["protocol.kind"].choose("mine")
    enter(page, probe_kw_m2="35")
    assert page.forecast.setup.settings.probe_kw_m2 == 35
    page.open_campaign(campaign)
    question(page).buttons["Discard"].click()
    page.settle()
    keys = {field.editor: key for key, field in page.form.fields.items()}
    met, focused = [], None
    page.activateWindow()
    page.steps.setFocus()
    for _ in range(60):
        page.focusNextChild()
        if (focused := page.focusWidget()) is page.bar.start:
            break
        met += [keys[focused]] if focused in keys else []
    assert focused is page.bar.start and met[0] == "rig"
    at = met.index("protocol.probe_kw_m2")
    assert met[at - 1] == "protocol.pressures_kpa"
    assert met[at + 1 : at + 3] == ["protocol.fluxes", "steady_state.band_k"]
