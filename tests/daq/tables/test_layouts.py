"""Header blocks, date orders, intervals and areas, in layouts that no one vendor writes."""

import datetime
import math

import numpy as np
import openpyxl
import pytest

from boiling.errors import InputError
from boiling.roughness import measure
from daq.tables import TraceLayout, mean_ra_um, read_profile, read_table, units


@pytest.fixture
def saved(tmp_path):
    def save(*lines, name="a.csv"):
        (tmp_path / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
        return tmp_path / name

    return save


def utc(*parts):
    return datetime.datetime(*parts, tzinfo=datetime.UTC).timestamp()


@pytest.mark.parametrize(
    ("dates", "order", "days"),
    [
        ("23/05/11 23/05/12", None, 1),
        ("11/05/23 12/05/23", None, 1),
        ("05/11/23 05/12/23", None, 1),
        ("21.05.11 21.05.14", None, 3),
        ("'23-05-11 '23-06-11", None, 31),
        ("01/02/2025 05/09/2025", "dmy", 216),
        ("01/02/2025 05/09/2025", "MDY", 127),
        ("23/05/11 23/05/12", "dmy", 366),
    ],
)
def test_date_orders(saved, dates, order, days):
    path = saved("time,T", *(f"{date} 10:00:00,1" for date in dates.split()))
    assert read_table(path, date_order=order).seconds("time")[1] == days * 86_400


def test_an_open_date_order_is_asked_for_and_a_wrong_one_refused(saved):
    path = saved("time,T", "01/02/2025 10:00:00,1", "05/09/2025 10:00:00,1")
    with pytest.raises(InputError, match="--date-order dmy or mdy"):
        read_table(path).seconds("time")
    with pytest.raises(InputError, match="not a date in the order ymd"):
        read_table(path, date_order="ymd").seconds("time")


def test_a_start_that_could_be_on_two_days_is_not_used(saved):
    path = saved("time (UTC),T", "23/05/11 10:00:00,1", "23/05/11 10:00:01,1")
    table = read_table(path)
    assert table.start_utc_s("time") is None and "--date-order dmy or ymd" in table.notes[0]
    assert read_table(path, date_order="ymd").start_utc_s("time") == utc(2023, 5, 11, 10)


@pytest.mark.parametrize(
    ("above", "heading", "hour"),
    [
        ("", "Time (UTC+5:30)", 6.5),
        ("", "Date-Time (EDT)", 16),
        ("", "time_utc", 12),
        ("Time zone;Europe/Berlin", "Time", 10),
        ("Timezone: -03:00", "Time", 15),
    ],
)
def test_time_zones(saved, above, heading, hour):
    table = read_table(saved(above, f"{heading};T;p", "2024-06-21 12:00:00;1;2"))
    assert table.start_utc_s("1") == utc(2024, 6, 21) + 3600 * hour


@pytest.mark.parametrize(
    ("names", "rows"),
    [
        ("Time,Millisecond", ("10:00:00,750", "10:00:01,0")),
        ("Seconds,Fractional Seconds", ("1718971200,.75", "1718971201,.0")),
        ("Time,Subseconds (us)", ("10:00:00,750000", "10:00:01,0")),
    ],
)
def test_parts_of_a_second_in_a_column_of_their_own(saved, names, rows):
    assert read_table(saved(names, *rows)).seconds("1")[1] == 0.25


BLOCK = ("Input;AI0;AI1", "Label;Wall;Pool", "Sensor;K;K", "Units;°F;°C")
ROWS = [f"{n};212.0;35.5" for n in range(8)]


@pytest.mark.parametrize("name", ["AI0", "wall", "V1", "2"])
@pytest.mark.parametrize("above", [True, False])
def test_any_name_in_the_block_finds_the_column_and_its_unit(saved, name, above):
    header = [*BLOCK, "Time;V1;V2"] if above else ["Time;V1;V2", *BLOCK, "Data"]
    table = read_table(saved("My logger", *header, *ROWS), [name])
    assert table.seconds(table.time_column()).tolist() == list(range(8))
    assert table.in_unit(name, "°C") == pytest.approx([100] * 8)


def test_a_unit_before_a_remark(saved):
    path = saved("t;Temp, °F (S/N: 1, LBL: wall);p_kPa (gauge)", "0;212;50")
    table = read_table(path)
    assert table.in_unit("wall", "°C") == table.in_unit("Temp", "°C") == pytest.approx(100)
    assert table.in_unit("3", "kPa", atmosphere_kpa=100) == 150


@pytest.mark.parametrize(
    ("setting", "step_s"),
    [
        ("Sample rate: 4 Hz", 0.25),
        ("Scan interval (ms),500", 0.5),
        ("# dt = 2 min", 120),
        ("Logging interval,00:01:30", 90),
        ("Sampling rate,2,kS/s", 0.0005),
    ],
)
def test_an_interval_stated_above_the_table(saved, setting, step_s):
    table = read_table(saved(setting, "wall,pool,lid", "1,2,3", "1,2,3,4,5", "1,2,3", "1,2,3"))
    assert table.seconds(table.time_column()) == pytest.approx([0, 2 * step_s, 3 * step_s])


@pytest.mark.parametrize("setting", ["Interval: 5", "Autosave interval: 5 s", "Frequency: 50 Hz"])
def test_other_settings_are_no_interval(saved, setting):
    path = saved(setting, "wall,pool", "1,2", "1,2")
    with pytest.raises(InputError, match=r"(?s)--interval-s.*line 2: 'wall', 'pool'.*--header-row"):
        read_table(path).seconds(None)
    assert read_table(path, interval_s=3).seconds(None).tolist() == [0, 3]


def test_the_stated_header_row_is_taken(saved, tmp_path):
    lines = ["1,2,3", "4,5,6", "", "0,10,20", "7,8,9", "7,8,9"]
    book = openpyxl.Workbook()
    for line in lines:
        book.active.append(line.split(","))
    book.save(tmp_path / "a.xlsx")
    for path in (saved(*lines), tmp_path / "a.xlsx"):
        assert read_table(path, header_row=4).numbers("10").tolist() == [8, 8]
        assert len(read_table(path, header_row=0)) == 5
        with pytest.raises(InputError, match="--header-row 3: that line is empty"):
            read_table(path, header_row=3)


def test_steady_takes_what_the_user_states(cli, saved):
    path = saved("7,7", "101,102", *["41.2,35"] * 30)
    options = ("--columns", 101, "--header-row", 2, "--interval-s", 30, "--json")
    assert cli("steady", path, *options).json()["points"][0] == {
        "elapsed_s": 600,
        "means": {"101": pytest.approx(41.2)},
    }
    assert "not both" in cli("steady", path, *options, "--time", 2).err


@pytest.mark.parametrize("mark", [";", "|", "\t"])
@pytest.mark.parametrize("plain", [1, 20])
def test_a_mark_in_remarks_is_no_separator(saved, mark, plain):
    noted = [f"1.5,2.5,a{mark} b{mark} c"] * 10
    table = read_table(saved("q,h,note", *["1.5,2.5,none"] * plain, *noted), ["fluid"])
    assert table.numbers("h").tolist() == [2.5] * (plain + 10)


@pytest.mark.parametrize(("row", "blamed"), [("1,5,2,5", True), ("1.5,2.5,3.5", False)])
def test_decimal_commas_are_blamed_only_where_they_may_be(saved, row, blamed):
    with pytest.raises(InputError) as refused:
        read_table(saved("wall,pool", *[row] * 5), ["wall"])
    assert ("decimal commas" in str(refused.value)) == blamed


@pytest.mark.parametrize(("unit", "pa"), [("mPa", 1e-3), ("MPa", 1e6), ("mpa", 1e6), ("MPA", 1e6)])
def test_millipascals(saved, unit, pa):
    assert units.convert(np.ones(1), unit, "Pa") == pytest.approx(pa)
    table = read_table(saved(f"p_{unit},T", "1,2"))
    assert table.in_unit("p_mpa", "Pa") == pytest.approx(pa)


@pytest.mark.parametrize("text", ['{"a": [1]}', "<!DOCTYPE html>", "<a>\n<b>1</b></a>"])
def test_markup_is_named(saved, text):
    with pytest.raises(InputError, match=r"is (JSON|HTML|XML), which is not read"):
        read_table(saved(text))


def wave(n, amplitude=1.0):
    return amplitude * math.cos(2 * math.pi * (n + 0.5) / 50)


def ra_um(path, cutoff_mm=None, layout=None):
    return measure(read_profile(path, cutoff_mm, layout)).ra_um


@pytest.mark.parametrize("order", ["raster", "serpentine", "across", "no y"])
def test_the_middle_line_of_an_area(saved, order):
    points = [
        (x, y) for y in range(5) for x in range(200)[:: -1 if y % 2 and "ser" in order else 1]
    ]
    points = sorted(points) if order == "across" else points
    form = "{0},{2}" if order == "no y" else "{0},{1},{2}"
    rows = [form.format(x, y, wave(x, y) + 9 * y) for x, y in points]
    path = saved(form.format("x_um", "y_um", "z_um"), *rows)
    assert ra_um(path) == pytest.approx(4 / math.pi, rel=2e-3)


@pytest.mark.parametrize("by_row", [True, False])
def test_the_middle_line_of_an_exported_area(saved, by_row):
    area = np.array([[1e4 * wave(x, y) for x in range(200)] for y in range(5)])
    rows = ["\t".join(map(str, [n, *row])) for n, row in enumerate(area if by_row else area.T)]
    path = saved("Number of Traces\t5", "X-Resolution\t2", "Raw\tData", *rows, name="a.txt")
    assert ra_um(path) == pytest.approx(4 / math.pi, rel=2e-3)


@pytest.mark.parametrize(("name", "share"), [("Roughness profile", 1), ("Primary profile", 0.5)])
def test_only_an_unfiltered_profile_is_filtered(saved, name, share):
    path = saved(f"x (um),{name} (um)", *(f"{n},{wave(n)}" for n in range(1000)))
    assert ra_um(path, 0.05) == pytest.approx(share * 2 / math.pi, rel=0.01)


def test_one_measurement_counts_once_in_a_folder(saved, tmp_path):
    for name, amplitude in (("a_primary.csv", 9), ("a_roughness.csv", 1), ("b.csv", 3)):
        saved("x_um,z_um", *(f"{n},{wave(n, amplitude)}" for n in range(200)), name=name)
    assert mean_ra_um([tmp_path], None) == pytest.approx(4 / math.pi, rel=2e-3)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_uneven_trace_is_resampled(saved, sign):
    x = np.cumsum(np.random.default_rng(0).uniform(0.5, 1.5, 1000))
    path, notes = saved("x_um,z_um", *(f"{sign * n},{wave(n)}" for n in x)), []
    assert measure(read_profile(path, notes=notes)).ra_um == pytest.approx(2 / math.pi, rel=0.015)
    assert "resampled" in notes[-1]


def test_a_column_may_end_before_the_others(saved):
    rows = (f"{n},{wave(n) if n < 100 else ''},{wave(n)}" for n in range(300))
    path = saved("x_um,a_um,b_um", *rows)
    assert ra_um(path, None, TraceLayout(z_column="a_um")) == pytest.approx(2 / math.pi, rel=2e-3)


def test_calibrate_takes_the_header_row(cli, saved):
    rows = [f"{t},{t + 0.5 + 0.001 * n}" for n, t in enumerate([0, 20, 40, 60, 40, 20, 0])]
    path = saved("reference_c,old", "0,9", "reference_c,new", *rows)
    assert cli("calibrate", path).code == 2
    assert "new" in cli("calibrate", path, "--header-row", 3).out


@pytest.mark.parametrize("setting", ["Date,Monday,morning", "Time base,internal,locked"])
def test_a_setting_about_time_is_not_the_header(saved, setting):
    table = read_table(saved(setting, "t (min),wall,pool", "0,1,2", "1,1,2"), ["wall"])
    assert table.seconds(table.time_column()).tolist() == [0, 60]
