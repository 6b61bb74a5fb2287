"""One log, a wall at 41.2 °C each minute, as each kind of logger writes it."""

import io

import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter

from boiling.errors import InputError
from control.quality import cautions, find_plateaus, read_log

MINUTES = range(13)
GRAPHTEC = """Vendor,"GRAPHTEC Corporation"
Sampling interval,1min
AMP settings
CH,Signal name,Input,Range,Filter,Span,,Unit
CH1,"Wall",TEMP,TC_K,Off,200.0,0.0,degC
CH2," CH 2",TEMP,TC_K,Off,200.0,0.0,degC
Data
Number,Date&Time,ms,CH1,CH2,Alarm1-10,AlarmOut
NO.,Time,ms,degC,degC,A1234567890,A1234
"""
BENCHLINK = """Name:,Data Instr INSTR 5/14/2025 10:00:00
Total Channels:,2
Channel,Name,Function,Range,Resolution,AdvSettings,Scale
101,Wall,Temp (Type K),None,C,Temp (Type K)#1#0.016#Auto,False
102,Pool,Temp (Type K),None,C,Temp (Type K)#1#0.016#Auto,False
Scan  Control:,Start Action:,Immediately,Stop Action:,User Terminated
Scan,101 (Time stamp),101 <Wall> (C),102 (Time stamp),102 <Pool> (C)
"""
TOA5 = """"TOA5","Rig","CR1000","1","CR1000.Std.32","CPU:rig.CR1","1","Table1"
"TIMESTAMP","RECORD","Wall","T(1)"
"TS","RN","Deg C","Deg C"
"","","Avg","Smp"
"""
KEITHLEY = """Style,Standard
Append Mode,1
Base Time,05/14/2025 10:00:00.100
Index,Reading,Unit,Math,Date,Time,Fractional Seconds,Channel,CH Label
"""
SEGMENT = (
    "Channels\t1\nDate\t2025/05/14\nTime\t10:{m:02}:00,25\nX0\t0\nDelta_X\t1\n***End_of_Header***\n"
    "X_Value\tWall\tComment\n0,0\t41,2"
)
LOGS = {
    "Graphtec": (GRAPHTEC, "{m},2025/05/14 10:{m:02}:00,  0,+  41.2,BURNOUT,LLLL,LLLL"),
    "BenchLink": (BENCHLINK, "{m},5/14/2025 10:{m:02}:00:120,41.2,5/14/2025 10:{m:02}:00:180,35"),
    "BenchVue": (
        "Address,USB0\nModel,DAQ970A\nScan Sweep Time (Sec),Scan Number,101 (°C)- Wall\n",
        "2025-05-14 10:{m:02}:00.120,{m},41.2",
    ),
    "BenchVue's day numbers": ("Scan Sweep Time (Sec),101 <Wall> (°C)\n", "{days:.9f},41.2"),
    "Campbell": (TOA5, '"2025-05-14 10:{m:02}:00",{m},41.2,"NAN"'),
    "PicoLog": ('"","Wall Last (C)"\n', '"{unix}","41.2"'),
    "PicoLog's clock": ('"","Wall Ave. (C)"\n', '"00:{m:02}:00","41.2"'),
    "Keithley": (
        KEITHLEY,
        "1,35.1,Celsius,F,05/14/2025,10:{m:02}:00,.1,101,Pool\n"
        "2,41.2,Celsius,F,05/14/2025,10:{m:02}:00,.2,102,Wall",
    ),
    "monitor": ("09:59:59.000 -> MAX31855 test\n10:00:00.000 -> wall\tpool\n",
                "10:{m:02}:00.120 -> 41.2\t35.1"),
    "monitor, one column": ("10:00:00.000 -> wall\n", "10:{m:02}:00.120 -> 41.2"),
    "monitor, labelled": ("", "10:{m:02}:00.120 -> Pool: 35.1 *C  Wall: 41.2 *C"),
    "monitor, a line each": ("", "[10:{m:02}:00] pool = 35.1\n[10:{m:02}:01] wall = 41.2"),
    "plotter": ("Ready\n", "millis:{ms},wall:41.2,pool:nan"),
    "pairs": ("", "t_ms={ms} wall=41.2 pool=35.1"),
    "LabVIEW segments": ("LabVIEW Measurement\t\nDecimal_Separator\t,\n", SEGMENT),
    "Unix microseconds": ("timestamp,wall\n", "{unix}000000,41.2"),
    "BenchLink's elapsed time": ("Scan,Time,101 <Wall> (C)\n", "{m},01:23:{m:02}:00:000,41.2"),
    "a sensor a row": ("Tempo (segundos),sensor,value\n", "{s},pool,35.1\n{s},wall,41.2"),
    "a channel a row": ("Time (s),Channel,Reading (C)\n", "{s},Pool,35.1\n{s},Wall,41.2"),
    "camel case": ("timeMs,wallDegC\n", "{ms},41.2"),
    "time in minutes": ("Time in min,Wall\n", "{m},41.2"),
}  # fmt: skip


def text(head, row, minutes=MINUTES):
    rows = (
        row.format(m=m, s=60 * m, ms=60_000 * m, unix=1747216800 + 60 * m, days=45791.4 + m / 1440)
        for m in minutes
    )
    return head + "".join(f"{row}\n" for row in rows)


@pytest.fixture
def log(tmp_path):
    def read(content, columns="Wall", time=None):
        path = tmp_path / "log.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_log(path, columns.split(","), time)

    return read


def points(log):
    found = find_plateaus(log, band_k=0.2, window_s=600, average_s=60).points
    return [(p.elapsed_s, *(round(mean, 4) for mean in p.means.values())) for p in found]


@pytest.mark.parametrize("kind", LOGS)
def test_each_layout(log, kind):
    found = log(text(*LOGS[kind]))
    assert found.seconds.tolist() == [60 * m for m in MINUTES]
    assert points(found) == [(600, 41.2)]


@pytest.mark.parametrize("kind", LOGS)
def test_each_layout_cut_anywhere_in_its_last_line(log, kind):
    whole = text(*LOGS[kind])
    for lost in range(2, len(whole.splitlines()[-1]) + 1):
        found = log(whole[:-lost])
        assert points(found) == [(600, 41.2)]
        assert set(found.readings[~np.isnan(found.readings)]) == {41.2}, whole[:-lost][-60:]
        assert found.seconds[-1] in (660, 720), whole[:-lost][-60:]


@pytest.mark.parametrize("row", ["{s}\t7\t41.2", "{s}, 7, 41.2", "{s};7,5;41,2", "{s} 7 41.2"])
@pytest.mark.parametrize("title", ["", "Run\n", "Tube 7 again\n"])
def test_columns_by_number(log, title, row):
    title = title.replace(" ", "_") if row == "{s} 7 41.2" else title
    assert points(log(text(title, row), "3", "1")) == [(600, 41.2)]
    assert log(text(title, row), "3", "1 (min)").seconds[1] == 3600


def test_a_bad_first_row_is_not_taken_for_a_header(log):
    found = log(text("x,41.2\n", "{s},41.2"), "2", "1 (s)")
    assert points(found) == [(600, 41.2)] and "line 1 is left out" in found.notes[0]


def test_the_part_of_a_second_in_its_own_column(log):
    rows = "".join(f"{n},2025/05/14 10:00:0{n // 4},{n % 4 * 250},41,35,L,L\n" for n in range(8))
    assert log(GRAPHTEC + rows).seconds.tolist() == [n / 4 for n in range(8)]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp932", "壁面温度 (℃)"),
        ("gbk", "壁面温度 (℃)"),
        ("cp949", "벽면온도 (℃)"),
        ("cp1251", "Температура стенки (°C)"),
        ("cp1250", "Ściana (°C)"),
        ("cp850", "Wand (°C)"),
        ("mac_roman", "Paroi (°C)"),
    ],
)
def test_code_pages(log, encoding, name):
    found = log(text(f"time_s,{name}\n", "{s},41.2").encode(encoding), name.partition(" (")[0])
    assert points(found) == [(600, 41.2)] and found.units[0] in ("℃", "°C")
    assert "its letters are read as" in found.notes[0]


def test_a_code_page_with_no_hint_but_its_letters(log):
    content = text("Время эксперимента,Температура стенки,Давление в камере\n", "{s},41.2,1")
    with pytest.raises(InputError, match="Температура стенки"):
        log(content.encode("cp1251"))


@pytest.mark.parametrize(
    "bad",
    ["Paused", "330,41.2,1,2", '330,"41.2', "3\x00\x00330,41.2", "3,41.2", "99999,41.2", ",41.2"],
)
def test_a_bad_row_is_left_out_and_named(log, bad):
    found = log(text("time_s,Wall\n", "{s},41.2").replace("360,", f"{bad}\n360,"))
    assert points(found) == [(600, 41.2)]
    assert len(found.notes) == 1 and "line 8 is left out" in found.notes[0]


@pytest.mark.parametrize(
    "stamp", ["10:{m:02}:00", "14/05/2025 10:{m:02}:00", "2025-05-14T10:{m:02}"]
)
@pytest.mark.parametrize("bad", ["boot", "10:0", "14/05/20x", "10:77:00"])
def test_a_bad_time_in_the_first_row(log, stamp, bad):
    found = log(text("time,Wall\n", f"{stamp},41.2").replace("\n", f"\n{bad},41.2\n", 1))
    assert points(found) == [(600, 41.2)] and "line 2 is left out" in found.notes[0]


def test_totals_below_a_log(log):
    found = log(text("time_s,Wall\n", "{s},41.2") + "End\nMax,41.2\nMin,41.2\nMean,41.2\n")
    assert points(found) == [(600, 41.2)] and len(found.notes) == 4


def test_many_bad_rows_or_a_clock_set_back_are_refused(log):
    with pytest.raises(InputError, match=r"line 3, .* \(13 of 26 rows are bad\)"):
        log(text("time_s,Wall\n", "{s},41.2\nx,41.2"))
    with pytest.raises(InputError, match="clock was set back"):
        log(text("time_s,Wall\n", "{s},41.2", [*MINUTES, *MINUTES]))


@pytest.mark.parametrize("heading", ["Wall (C)", "Twall", "WallTemp", "Wall_degF"])
@pytest.mark.parametrize(
    "code", ["9E9", "-9.9E37", "1e9", "-9999", "9999.9", "-7999", "3276.7", "-127", "5000", "-500"]
)
def test_a_code_or_an_impossible_temperature_is_never_steady(log, heading, code):
    found = log(text(f"time_s,{heading}\n", f"{{s}},{code}"), "2")
    assert points(found) == [] and "logger's code or an impossible" in found.notes[0]


def test_true_readings_that_look_like_codes(log):
    rows = "".join(f"{t},{9990 + t},-3.5,999\n" for t in range(20))
    found = log("time_s,q (W/m2),superheat (K),p (hPa)\n" + rows, "q,superheat,p")
    assert found.bad_readings() == {}


@pytest.mark.parametrize(
    ("heading", "step", "steady"),
    [("time_s", 150, True), ("time_s", 200, False), ("time", 60, True), ("time", 100, False)],
)
def test_a_window_needs_enough_rows(log, heading, step, steady):
    found = log(f"{heading},Wall\n" + "".join(f"{n * step},41.2\n" for n in range(12)))
    assert bool(points(found)) == steady
    assert any("rows to give a point" in said for said in cautions(found, 600)) != steady


@pytest.mark.parametrize("unit", ["ticks", "°C"])
def test_a_time_in_no_unit_of_time_is_refused(log, unit):
    with pytest.raises(InputError, match=f"is in {unit}, which is not a unit of time"):
        log(text(f"time ({unit}),Wall\n", "{s},41.2"))


def tdms(*segments):
    with TdmsWriter(saved := io.BytesIO()) as writer:
        for segment in segments:
            writer.write_segment(segment)
    return saved.getvalue()


def waveform(name, value, step=60.0, count=13):
    properties = {"wf_increment": step, "unit_string": "Deg C"}
    return ChannelObject("Log", name, np.full(count, value, dtype=np.float32), properties)


def test_tdms_waveforms_even_if_cut_short(log):
    segment = [waveform("Pool", 35.1), waveform("Fast", 1, 1.0), waveform("Wall", 41.2)]
    found = log(tdms(segment))
    assert (points(found), found.units) == ([(600, 41.2)], ["Deg C"])
    cut = log(tdms(segment, segment)[:-10])
    assert points(cut) == [(600, 41.2), (1200, 41.2)] and "is missing" in " ".join(cut.notes)
    with pytest.raises(InputError, match="were logged at other times"):
        log(tdms(segment), "Wall,Fast")
    with pytest.raises(InputError, match="TDMS"):
        log(tdms(segment)[:40])


def test_tdms_with_a_channel_of_time_stamps(log):
    stamps = np.datetime64("2025-05-14T10:00:00", "us") + np.arange(13) * np.timedelta64(60, "s")
    found = log(tdms([ChannelObject("Log", "When", stamps), waveform("Wall", 41.2, 1.0)]))
    assert points(found) == [(600, 41.2)]
