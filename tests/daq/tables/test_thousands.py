"""12.400 is a little over twelve in Britain, and over twelve thousand in Germany."""

import pytest

from boiling.errors import InputError
from daq.tables import read_table
from tests.daq.tables.test_tables import workbook


@pytest.fixture
def table(tmp_path):
    def read(content):
        (path := tmp_path / "log.csv").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return read_table(path)

    return read


@pytest.mark.parametrize(
    "content",
    [
        "t;u (mV)\n0;12.400\n1;12.401\n",
        "t\tu\tp\n0\t12.400\t1.013,25\n",
        "t\tu\tn\n0\t12.400\t1.200.000\n",
        "t\tu\tp\n0\t12,400\t1,013.25\n",
        "t\tu\ti\n0\t12.400\t1,5 A\n",
        't,u,i\n0,12.400,"1,5"\n',
        "t,u\n0,12.400\n1,950\n",
        "t\tu (°C)\n0\t1,050\n1\t950\n",
        workbook([["t", "u"], [0, "12.400"], [1, "950"]]),
    ],
    ids=range(9),
)
def test_a_mark_that_probably_groups_thousands_is_never_a_decimal_mark(table, content):
    with pytest.raises(InputError, match=r"line 2.*could be (12400 or 12.4|1050 or 1.05)"):
        table(content).numbers("u")


@pytest.mark.parametrize(
    ("content", "warned"),
    [
        ("t,u\n0,12.400\n", True),
        ("t\tu\n0\t12,400\n", True),
        ("t;u\n0;12,400\n", False),
        ("t;u\n0.5;12.400\n", False),
        ("t;u (°C)\n0;12.400\n", False),
        ("t,u\n0,12.400\n1,9.75\n", False),
        ("t\tu\tp\n0\t12.400\t1,013.25\n", False),
        ("t;u;p\n0;12.400;1,013.25\n", False),
        (workbook([["t", "u"], [0, 12.4], [1, 1.234], [2, 950]]), False),
    ],
    ids=range(9),
)
def test_a_guess_that_a_mark_is_decimal_is_reported(table, content, warned):
    found = table(content)
    assert found.numbers("u")[0] == 12.4
    assert any("thousands" in note for note in found.notes) == warned
