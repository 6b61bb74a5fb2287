"""The manual covers every driver and key."""

import re
import tomllib

import pytest

from drivers.modbus.register_map import RegisterMap, shipped_maps
from drivers.registry import BUILT_IN, find_driver
from tests.drivers.links import BATH, build
from tests.support import ROOT

PAGE = "".join(
    (ROOT / "docs" / name).read_text(encoding="utf-8")
    for name in ("drivers.md", "reference/driver-keys.md")
)


def named(key):
    """As a key, or as the heading of a table."""
    return f"`{key}`" in PAGE or f".{key}]" in PAGE or f".{key}.NAME]" in PAGE


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_key_is_described(name):
    words = [name, *find_driver(name).Settings.model_fields]
    assert [word for word in words if not named(word)] == []


def test_every_map_is_described_and_the_example_loads():
    assert [key for key in RegisterMap.model_fields if not named(key)] == []
    assert [name for name in shipped_maps() if f'"{name}"' not in PAGE] == []
    keys = tomllib.loads(re.search(r"\[instruments.bath]\n(.*?)```", PAGE, re.DOTALL)[1])
    assert build(keys.pop("driver"), BATH, **keys).settings.registers.set_point == 0
