"""Campaign, rig and calibration files, as people type and save them."""

import datetime

import pytest

import configs
from boiling.errors import InputError
from control.campaign import load_setup
from daq.config_file import validate
from daq.rig import Rig

CAMPAIGN = """# Ensaio nº 1
rig = 'bancada nº 2\\rig.toml'
fluid = "R134a"
[surface]
material = "copper"
finish = "lixa nº 600, não polida"
ra_um = 0.5
[protocol]
kind = "descending"
pressures_kpa = [488.6]
heat_fluxes_kw_m2 = [100, 50, 10]
[steady_state]
band_k = 0.2
"""
RIG = 'calibration_files = ["calibração.toml"]\n' + configs.shipped("rigs")["eesc"].read_text(
    encoding="utf-8"
)
CALIBRATION = """date = 2020-03-28
valid_days = 36500
[channels.t_wall_1_c]
coefficients = [0.2, 0.997]
u95 = 0.18
unit = "°C"
"""
TEXTS = {"campaign": CAMPAIGN, "rig": RIG, "calibração": CALIBRATION}


@pytest.fixture
def load(tmp_path):
    """Loads the three files, with the first `old` in one of them changed to `new`."""
    (rigs := tmp_path / "bancada nº 2").mkdir()

    def load(file="campaign", old="", new="", save=str.encode):
        assert old in TEXTS[file]
        for name, text in TEXTS.items():
            path = (tmp_path if name == "campaign" else rigs) / f"{name}.toml"
            path.write_bytes(save(text.replace(old, new, 1) if name == file else text))
        return load_setup(tmp_path / "campaign.toml", simulate=True)

    return load


def meaning(setup):
    return setup.rig, setup.specimen, setup.campaign.protocol, setup.campaign.steady_state


def test_the_clean_files(load):
    setup = load()
    assert setup.specimen.finish == "lixa nº 600, não polida"
    assert (setup.pressures_kpa, setup.warnings) == ((488.6,), ())
    assert setup.rig.coefficients("t_wall_1_c") == (0.2, 0.997)
    assert validate(Rig, setup.rig.model_dump(mode="json"), "snapshot") == setup.rig


SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "Windows-1252": lambda text: text.encode("cp1252", "replace"),
    "edited in two encodings": lambda text: text.encode() + "# pressão".encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "no-break spaces": lambda text: text.replace(" = ", "\u00a0=\u00a0").encode(),
}


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_means_the_same(load, way):
    assert meaning(load(save=SAVED[way])) == meaning(load())


@pytest.mark.parametrize(
    "change",
    [
        ("campaign", "[steady_state]\nband_k", '[Steady-State]\n"Band K"'),
        ("campaign", '"descending"', '"Descending"'),
        ("campaign", '"copper"', '"COPPER"'),
        ("campaign", '"R134a"', '"r-134A"'),
        ("campaign", "0.5", '"0.5"'),
        ("rig", '= "lowest"', '= "Lowest"'),
        ("rig", 'role = "wall"', 'Role = "Wall"'),
        ("calibração", "t_wall_1_c", "T_WALL_1_C"),
        ("calibração", "°C", "C"),
    ],
)
def test_letter_case_and_spelling_mean_the_same(load, change):
    assert meaning(load(*change)) == meaning(load())


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("campaign", "band_k", "bandk", "steady_state.bandk: unknown key; did you mean 'band_k'"),
        ("campaign", "ra_um", "band_k", "it belongs under [steady_state]"),
        ("campaign", '"descending"', '"decending"', "did you mean 'descending'"),
        ("campaign", "0.5", "0,5", "line 7: ra_um: TOML numbers take a decimal point"),
        ("campaign", '"copper"', "“copper”", "line 5: material: curly quotes"),
        ("campaign", '"copper"', "copper", 'line 5: material: text needs "quotes"'),
        ("campaign", "'bancada nº 2\\rig.toml'", '"a\\rig.toml"', "in 'single quotes'"),
        ("campaign", "0.5", "true", "ra_um cannot be true or false"),
        ("campaign", "0.5", "nan", "surface.ra_um: should be a finite number"),
        ("campaign", "0.5", "5e-7", "got 5e-07 (if the key's name ends in a unit"),
        ("campaign", "488.6", "4.886", "is it in bar?"),
        ("campaign", "488.6", "488600", "is it in Pa?"),
        ("campaign", "100, 50, 10", "1e5, 5e4", "is it in W/m²?"),
        ("campaign", "band_k", "BAND_K = 1\nband_k", "band_k is given twice"),
        ("campaign", "rig =", "format = 2\nrig =", "from a newer boilrig"),
        ("rig", "accuracy_k", "acuracy_k", "did you mean 'accuracy_k'"),
        ("rig", 'role = "vapour"', 'role = "vapor"', "did you mean 'vapour'"),
        ("rig", "19.00", "0.019", "tube.outer_diameter_mm: should be greater"),
        ("rig", "[0, 1300]", "[0, 13]", "limits.max_pressure_kpa: must be at most 12.74"),
        ("rig", "[-40, 160]", "[233, 433]", "limits.max_wall_c: is below the range"),
        ("rig", "signal_range_v = [0, 10]", "signal_range_v = [0, 1e4]", "is that in V?"),
        ("rig", "signal_range_v = [0, 10]", "signal_range_ma = [4, 20]", 'signal = "milliamps"'),
        ("rig", "signal_range_v = [0, 10]", "signal_range_ma = [0.004, 0.02]", "is that in mA?"),
        ("rig", "[0, 300]", "[0, 300]\ncalibration = [0, 1000]", "reading of 3 into 3000"),
        ("rig", "[materials.brass]", "[materials.Copper]", "one material is given twice"),
        ("calibração", "u95", "u59", "did you mean 'u95'"),
        ("calibração", "2020-03-28", "28/03/2020", "line 1: date: write a date as 2024-03-28"),
        ("calibração", "2020-03-28", '"28/03/2020"', "date: should be a date such as"),
    ],
)
def test_a_fault_is_named_with_its_file_and_key(load, file, old, new, cause):
    with pytest.raises(InputError) as refusal:
        load(file, old, new)
    assert f"{file}.toml: " in str(refusal.value)
    assert cause in str(refusal.value)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("t_wall_1_c", "t_wall1_c", "not a channel; did you mean 't_wall_1_c'"),
        ("°C", "kPa", "calibrated in kPa but measures temperature"),
        ("[0.2,", "[273.35,", "turns a reading of -40 into 233.5"),
        ("0.997]", "0.997, 0, 0, -1e-6]", "lower its degree"),
        ("0.18", "180", "is that in K"),
    ],
)
def test_a_calibration_must_suit_its_channel(load, old, new, cause):
    with pytest.raises(InputError, match=f"rig.toml: calibration_files: .*{cause}"):
        load("calibração", old, new)


def test_a_calibration_that_is_overdue_or_postdated_is_a_warning(load):
    today = datetime.datetime.now().astimezone().date()

    def warnings(days_ago):
        dated = f"date = {today - datetime.timedelta(days_ago)}\nvalid_days = 365"
        return " ".join(load("calibração", "date = 2020-03-28\nvalid_days = 36500", dated).warnings)

    assert warnings(364) == ""
    assert "overdue by 10 days" in warnings(375)
    assert "in the future" in warnings(-30)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("1 #" + "x" * 1_000_000, "the limit is 1 MB"),
        ("[" * 17 + "]" * 17, "more than 16 levels"),
        ("[" * 100_000, "more than 16 levels"),
        ("1\n" + "a." * 100 + "a = 1", "more than 16 levels"),
        ("1" * 5000, "thousands of digits"),
        ("0x" + "f" * 5000, "too large to show"),
    ],
    ids=["size", "nesting", "recursion", "dotted key", "digits", "hexadecimal"],
)
def test_a_file_past_a_limit(load, value, cause):
    with pytest.raises(InputError, match=f"campaign.toml: .*{cause}"):
        load("campaign", "0.5", value)


@pytest.mark.parametrize("part", ["a.", '"a b" . ', "'a.b'."])
def test_a_long_dotted_key_never_reaches_the_parser(load, monkeypatch, part):
    monkeypatch.delattr("tomllib.loads")
    with pytest.raises(InputError, match="more than 16 levels"):
        load("campaign", "0.5", "{" + part * 100_000 + "a = 1}")


@pytest.mark.parametrize(
    ("name", "cause"),
    [("absent.toml", "absent.toml: cannot be read"), ("a\\u0000", "cannot be the name of a file")],
)
def test_a_calibration_file_that_is_not_there(load, name, cause):
    with pytest.raises(InputError, match=cause):
        load("rig", "calibração.toml", name)
