"""Times as loggers and programs of many lands write them."""

import datetime

import pytest

from boiling.errors import InputError
from daq.tables import read_table

START = datetime.datetime(2024, 3, 28, 14, 30, 5)  # noqa: DTZ001
MOMENTS = [START + datetime.timedelta(seconds=5 * n) for n in range(40)]
SECONDS = [5.0 * n for n in range(40)]


def day_fraction(at):
    return (3600 * at.hour + 60 * at.minute + at.second) / 86_400


def since_start(at):
    return [(at - START).seconds / scale for scale in (1, 60, 3600)]


def log(folder, name, spell, encoding="utf-8"):
    lines = [f"{name};wall", *(f"{spell(at)};41,2" for at in MOMENTS), ""]
    (path := folder / "a.csv").write_text("\n".join(lines), encoding=encoding)
    return read_table(path, ["wall"])


@pytest.mark.parametrize(
    ("name", "spell"),
    [
        ("时间", lambda at: f"{at.year}年{at.month}月{at.day}日 {at:%H:%M:%S}"),
        ("時刻", lambda at: f"{at.hour}時{at.minute}分{at.second}秒"),
        ("시간", lambda at: f"{at.year}. {at.month}. {at.day}. 오후 {at.hour - 12}:{at:%M:%S}"),
        ("time", lambda at: f"{at:%Y/%m/%d} 下午 {at:%I:%M:%S}"),
        ("Aika", lambda at: f"{at.day}.{at.month}.{at.year} {at:%H.%M.%S}"),
        ("time", lambda at: f"{at:%Y-%m-%d_%H-%M-%S}"),
        ("time", lambda at: f"{at:%Y%m%d%H%M%S}"),
        ("time", lambda at: f"{at:%Y%m%d_%H%M%S}"),
        ("time", lambda at: f"{at:%H%M%S}"),
        ("time", lambda at: f"1 days {at:%H:%M:%S}"),
        ("time", lambda at: f"{at.toordinal() + 366 + day_fraction(at):.9f}"),  # MATLAB's datenum
        ("time (d)", lambda at: f"{day_fraction(at):.9f}"),
        ("Время, с", lambda at: (at - START).seconds),
        ("time", lambda at: f"{(at - START).seconds * 1000} ms"),
        ("Year;Month;Day;Hour;Minute;Second", lambda at: ";".join(map(str, at.timetuple()[:6]))),
        ("hr;min;seconds", lambda at: ";".join(map(str, at.timetuple()[3:6]))),
        ("seconds;minutes;hours", lambda at: ";".join(f"{x:g}" for x in since_start(at))),
    ],
)
def test_seconds(tmp_path, name, spell):
    table = log(tmp_path, name, spell)
    assert table.seconds(table.time_column()).tolist() == pytest.approx(SECONDS, abs=1e-3)


def test_a_russian_log_in_its_own_code_page(tmp_path):
    table = log(tmp_path, "Время (сек)", lambda at: (at - START).seconds, "cp1251")
    assert table.seconds(table.time_column()).tolist() == SECONDS


def test_a_counter_that_looks_like_a_clock_stays_seconds(tmp_path):
    table = log(tmp_path, "time", lambda at: 143005 + (at - START).seconds)
    assert table.seconds("time").tolist() == SECONDS


def test_a_time_of_day_that_lost_its_format_is_asked_about(tmp_path):
    table = log(tmp_path, "time", lambda at: f"{day_fraction(at):.9f}")
    with pytest.raises(InputError, match=r"could be seconds or .*days: add \(s\) or \(d\)"):
        table.seconds("time")


@pytest.mark.parametrize("code", [-242.02, 988.79, -99.9, -99, 1370])
def test_a_converters_code_is_no_temperature(tmp_path, code):
    (path := tmp_path / "a.csv").write_text(f"t,wall\n0,41.2\n1,{code}\n2,{code}\n")
    values = read_table(path).measurements("wall").tolist()
    assert values == pytest.approx([41.2, float("nan"), float("nan")], nan_ok=True)
