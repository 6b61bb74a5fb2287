"""One table, saved in the ways that people save it, gives the same numbers."""

import csv
import datetime
import io
import math

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from boiling.errors import InputError
from daq.tables import parse_number, read_table

CLEAN = "time_s,Wall 1 (°C),p_kpa\n0,-10.25,488.6\n1.5,20.5,1013.25\n3,36.125,40\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
HEADER, _, BODY = CLEAN.partition("\n")

SAVED = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 big-endian, unmarked": CLEAN.encode("utf-16-be"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": EUROPEAN,
    "tabs and decimal commas": EUROPEAN.replace(";", "\t"),
    "quoted decimal commas": '"' + EUROPEAN.strip().replace(";", '","').replace("\n", '"\n"') + '"',
    "spaces": CLEAN.replace("Wall 1", "Wall_1").replace(",", "   "),
    "Excel's sep line": "sep=;\n" + EUROPEAN,
    "title": "Test 7, copper tube\nOperator: Conceição\n\n" + CLEAN,
    "settings above": "Rate;2\nTime;14:58\n;;\n" + EUROPEAN,
    "units row": "time,Wall 1,p\ns,°C,kPa\n" + BODY,
    "bracketed units row": "time,Wall 1,p\n[s],[°C],[kPa]\n" + BODY,
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,\n\n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "case and spacing": " TIME_S , wall  1 [degC],P (KPA)\n" + BODY.replace(",", " , "),
    "thousands": EUROPEAN.replace("1013,25", "1.013,25"),
    "typographic minus": CLEAN.replace("-", "−"),
    "joined logs": CLEAN.replace("\n3,", f"\n{HEADER}\n3,"),
    "comment": CLEAN.replace("\n3,", "\n# valve opened\n3,"),
    "cut off by a power failure": CLEAN + "\0" * 9,
    "Ctrl-Z": CLEAN + "\x1a",
}


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    path = tmp_path_factory.mktemp("medição de março") / "ensaio nº 1.csv"

    def read(content, expect=()):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, expect)

    return read


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def assert_clean(found):
    assert found.seconds("time_s").tolist() == [0, 1.5, 3]
    assert found.numbers("Wall 1").tolist() == [-10.25, 20.5, 36.125]
    assert found.numbers("p_kpa").tolist() == [488.6, 1013.25, 40]


@pytest.mark.parametrize("expect", [(), ("time_s", "p_kpa")])
@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_clean_values(table, way, expect):
    assert_clean(table(SAVED[way], expect))


SHEET = [
    ["Test 7"], [], [None, "time", "Wall 1", "p"], [None, "s", "°C", "kPa"],
    [None, 0, -10.25, 488.6], [], [None, 1.5, "20,5", 1013.25], [None, 3, 36.125, 40],
]  # fmt: skip


def test_a_workbook_is_read_from_the_sheet_that_has_the_table(table):
    found = table(workbook([["Notes"], ["Nothing leaked"]], SHEET), ["p_kpa"])
    assert_clean(found)
    assert [found.line(row) for row in range(3)] == [5, 7, 8]


def test_two_sheets_with_the_table_are_ambiguous(table):
    with pytest.raises(InputError, match="each have such a table"):
        table(workbook(SHEET, SHEET), ["p_kpa"])


def test_a_workbooks_dates_cross_midnight(table):
    start = datetime.datetime.fromisoformat("2025-03-01T23:59:30")
    rows = [[start + datetime.timedelta(seconds=30 * n), n] for n in range(3)]
    assert table(workbook([["time", "x"], *rows])).seconds("time").tolist() == [0, 30, 60]


@pytest.mark.parametrize(
    ("name", "cells", "seconds"),
    [
        ("time", "2025-03-01T23:59:59.5|2025-03-02T00:00:01", 1.5),
        ("time", "2025-03-30T01:59:00+01:00|2025-03-30T03:01:00+02:00", 120),
        ("time", "28/02/2025 23:59:59|01/03/2025 00:00:01", 2),
        ("time", "02/28/2025 11:59:59 PM|03/01/2025 12:00:01 AM", 2),
        ("time", "01/03/2025 23:59:59|02/03/2025 00:00:01", 2),
        ("time", "03/01/2025 23:59:59|03/02/2025 00:00:01", 2),
        ("time", "31.12.24 23:59:59,5|01.01.25 00:00:00,0", 0.5),
        ("time", "28 fev 2024 12:00|1 mar 2024 12:00", 2 * 86_400),
        ("time", "23:59:58|00:00:03", 5),
        ("time (hh:mm)", "23:50|00:10", 1200),
        ("time", "59:58.5|00:01.0", 2.5),
        ("time (min)", "10|12,5", 150),
        ("elapsed_ms", "1000|1250", 0.25),
        ("time", "1740873599|1740873601", 2),
        ("time", "45717,999988426|45718,000011574", 2),
    ],
)
def test_times(table, name, cells, seconds):
    found = table(f"{name};x\n" + "".join(f"{cell};1\n" for cell in cells.split("|")))
    assert found.seconds(found.time_column()).tolist() == [0, seconds]


@pytest.mark.parametrize(
    ("header", "time"),
    [
        ("t,data", "t"),
        ("x,T (min)", "T (min)"),
        ("x,t_s", "t_s"),
        ("Time,Ts", "Time"),
        ("Time,T_s (°C)", "Time"),
        ("x,Ts", None),
        ("T,x", None),
        ("t (°C),x", None),
    ],
)
def test_t_for_time_is_told_from_t_for_temperature(table, header, time):
    assert table(f"{header}\n1,20\n2,21\n").time_column() == time


@pytest.mark.parametrize("second_date", ["02/03/2025", "01/03/2025", ""])
def test_date_and_time_in_two_columns(table, second_date):
    found = table(f"Data;Hora;x\n01/03/2025;23:59:59;1\n{second_date};00:00:01;2\n")
    assert found.seconds(found.time_column()).tolist() == [0, 2]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("01/02/2025 10:00:00|05/09/2025 10:00:00", "line 3.*day or the month first"),
        ("10:15|10:16", "hours and minutes or minutes and seconds"),
        ("45717,00|45717,01", "seconds or spreadsheet days"),
        ("5|4", "line 3.*earlier than '5'"),
        ("10:00:00|10:61:00", "line 3.*not a time of day"),
        ("2025-03-01 10:00:00|Total", "line 3.*'Total' is not a time"),
        ("-1e308|1e308", "too large"),
    ],
)
def test_doubtful_times_are_refused_with_their_cause(table, cells, cause):
    found = table("time;x\n" + "".join(f"{cell};1\n" for cell in cells.split("|")))
    with pytest.raises(InputError, match=cause):
        found.seconds("time")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("1,2\n3,4\n", "no row of column names, so give a number"),
        ("a,b\n1,2\n1,5,2,5\n3,1,4,2\n", "line 3: has 4 cells.*decimal commas"),
        ('a,b\n1,2\n3,"4\n', "line 3: a quotation mark"),
        ("a,b\n1,2\n3,oops\n", "line 3, column 'b': 'oops' is not a number"),
        ("a,b\n1,2\n3,\n", "line 3, column 'b': is empty"),
        ("a,b\n1,inf\n", "'inf' is not a number"),
        ("a,b\n1,1_0\n", "'1_0' is not a number"),
        ('a,b\n1,"1,234"\n', "could be 1234 or 1.234"),
        ("a;b\n1,5;1.234\n", "could be 1234 or 1.234"),
        ("a,b (C),B [K]\n1,2,3\n", "could be columns 2 .* and 3"),
        ("a,bb\n1,2\n", "no column 'b'; did you mean 'bb'"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\x81", "is not text"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "save it as .xlsx"),
        (workbook(SHEET)[:2000], "is damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_a_fault_is_named_with_its_file_and_place(table, content, cause):
    with pytest.raises(InputError, match=f"ensaio nº 1.csv: .*{cause}"):
        table(content).numbers("b")


def test_a_unit_that_contradicts_the_name_is_refused(table):
    with pytest.raises(InputError, match="'p_kpa' is marked as 'bar'"):
        table("t,p_kpa\ns,bar\n1,4.8\n").numbers("p_kpa")


def test_a_column_in_another_unit_is_not_taken_for_the_one_wanted(table):
    assert table("t,P (bar)\n1,4.8\n").find("p_kpa") is None


def test_a_bad_reading_is_never_a_number(table):
    values = table("t,x\n0,1.5\n1,OPEN\n2,\n3,inf\n4,#N/A\n5\n").readings("x")
    assert values[0] == 1.5
    assert [math.isnan(value) for value in values[1:]] == [True] * 5


LABVIEW = "LabVIEW Measurement\t\nSeparator\tTab\nDecimal_Separator\t,\nX_Columns\t{}\n"
SEGMENT = (
    "***End_of_Header***\n\nChannels\t1\nY_Unit_Label\tDeg C\nX0\t{}\nDelta_X\t0,5\n"
    "***End_of_Header***\nX_Value\tRTD\tComment\n"
)


@pytest.mark.parametrize(
    "content",
    [
        LABVIEW.format("One") + SEGMENT.format(0) + "0\t1,250\n0,5\t1,500\tstir\n10\t1,750\n",
        LABVIEW.format("No") + SEGMENT.format(0) + "\t1,250\n\t1,500\n"
        + SEGMENT.format(10).removeprefix("***End_of_Header***") + "\t1,750\n",
    ],
    ids=["time column", "segments with implied time"],
)  # fmt: skip
def test_labview(table, content):
    found = table(content)
    assert found.seconds(found.time_column()).tolist() == [0, 0.5, 10]
    assert found.numbers("rtd").tolist() == [1.25, 1.5, 1.75]
    assert found.unit("rtd") == "Deg C"


@pytest.mark.parametrize("text", ["1234.5", "1234,5", " 1 234,5 ", "1,234.5", "1.2345e3"])
def test_a_typed_number(text):
    assert parse_number(text) == 1234.5


@pytest.mark.parametrize("text", ["", "nan", "1e999", "1,2,3", "12 K"])
def test_what_is_not_a_typed_number(text):
    with pytest.raises(InputError, match="is not a number"):
        parse_number(text)


@given(
    rows=st.lists(
        st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 3), min_size=1, max_size=8
    ),
    style=st.sampled_from([",.", ";,", ";.", "\t,", "\t.", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\n\n"]),
    title=st.sampled_from(["", "Ensaio 3", "Rig 2, tube 5; run 1"]),
    trailing=st.integers(0, 2),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_any_numbers_survive_any_mix_of_habits(
    table, rows, style, encoding, ending, title, trailing, quoting
):
    names, (separator, mark) = ["q_kw_m2", "pressão", "T (°C)"], style
    text = io.StringIO()
    text.write(title + ending)
    cells = [names, *([repr(x).replace(".", mark) for x in row] for row in rows)]
    writer = csv.writer(text, delimiter=separator, lineterminator=ending, quoting=quoting)
    writer.writerows(row + [""] * trailing for row in cells)
    found = table(text.getvalue().encode(encoding))
    assert list(zip(*(found.numbers(name).tolist() for name in names), strict=True)) == rows


@given(
    start=st.datetimes().map(lambda t: t.replace(day=1, year=2024, microsecond=0)),
    day=st.integers(0, 30),
    steps=st.lists(st.integers(0, 40_000), max_size=8),
    form=st.sampled_from(
        ["%Y-%m-%dT%H:%M:%S", "%d/%m/%Y %H:%M:%S", "%m/%d/%y %H:%M:%S", "%d.%m.%Y %X", "%H:%M:%S"]
    ),
)
def test_any_times_survive_any_spelling(table, start, day, steps, form):
    seconds = [sum(steps[:count]) for count in range(len(steps) + 1)]
    lines = [f"{start + datetime.timedelta(day, s):{form}},1\n" for s in seconds]
    assert table("time,x\n" + "".join(lines)).seconds("time").tolist() == seconds


PIECES = [*',;\t" \n\n.-:/#()', "1", "23", "1e308", "time", "x", "°", "²", "2025-03-01", "\x1f"]


@given(st.lists(st.sampled_from(PIECES), max_size=40).map("".join) | st.binary(max_size=60))
def test_anything_is_either_read_or_refused_by_name(table, content):
    try:
        found = table(content)
        for name in found.columns:
            assert len(found.readings(name)) == len(found)
            seconds = found.seconds(name).tolist()
            assert seconds == sorted(seconds)
    except InputError as error:
        assert "ensaio nº 1.csv: " in str(error)
