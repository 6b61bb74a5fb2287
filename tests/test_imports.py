"""No import circle between files. TYPE_CHECKING and late imports count."""

import graphlib
import importlib
import tomllib

import grimp
import pytest

from tests.support import ROOT


def circle_in(*packages):
    graph = grimp.build_graph(*packages, cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    try:
        graphlib.TopologicalSorter(imports).prepare()
    except graphlib.CycleError as error:
        return error.args[1][::-1]
    return []


def test_no_file_imports_itself_through_others():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    circle = circle_in(*project["tool"]["importlinter"]["root_packages"])
    assert not circle, " imports ".join(circle)


def test_a_hidden_circle_is_found(tmp_path, monkeypatch):
    files = {
        "__init__": "",
        "a": "import planted.b",
        "b": "def late():\n    import planted.c",
        "c": "from typing import TYPE_CHECKING\nif TYPE_CHECKING:\n    import planted.a",
    }
    (tmp_path / "planted").mkdir()
    for name, text in files.items():
        (tmp_path / "planted" / f"{name}.py").write_text(f"{text}\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert set(circle_in("planted")) == {"planted.a", "planted.b", "planted.c"}


@pytest.mark.parametrize(
    "room",
    [f"daq.{room}" for room in ("acquire", "rig", "sim", "store", "tables")]
    + [f"control.{room}" for room in ("campaign", "loops", "procedures", "run", "steering")],
)
def test_a_room_offers_the_names_that_it_lists(room):
    face = importlib.import_module(room)
    assert [getattr(face, name).__name__ for name in face.__all__] == face.__all__
    assert not hasattr(face, "unlisted")
