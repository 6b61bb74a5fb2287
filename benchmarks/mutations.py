"""Spoils the safety and measurement code one operator at a time, and lists what no test notices.

    pip install cosmic-ray
    python benchmarks/mutations.py [PART ...] [--sample N] [--seconds S] [--log FILE]

The mutants are Cosmic Ray's. Its own runner starts Python for each, so here the tests are loaded
once, and each mutant gets a fork that runs only the tests that reach its line. It needs POSIX, and
it rewrites the guardian's file while it works: run it in a copy of the project.

Each verdict is added to the log. A second run carries on, and `--again` retries the survivors.
"""

import argparse
import ast
import collections
import functools
import gc
import importlib
import json
import os
import random
import signal
import sys
import tempfile
import time
import types
from pathlib import Path
from typing import NamedTuple

import pytest
from cosmic_ray import plugins
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code

ROOT = Path(__file__).parent.parent
sys.path.insert(0, str(ROOT))

SAFETY = "tests/control/safety/test_"
INTERLOCKS = ("interlocks", "alarms", "check", "limits", "electrical", "thermal")
PARTS = {
    "interlocks": (
        [f"control/safety/{name}.py" for name in INTERLOCKS],
        [f"{SAFETY}{name}.py" for name in ("limits", "switches", "hazards", "unmetered")],
    ),
    "shutdown": (
        ["control/safety/shutdown.py", "control/safety/bath.py", "control/safety/off.py"],
        [f"{SAFETY}shutdown.py", f"{SAFETY}off.py"],
    ),
    "guardian": (
        ["control/safety/guardian*.py", "daq/acquire/direct_cut.py"],
        [f"{SAFETY}guardian.py", f"{SAFETY}guardian_process.py"],
    ),
    "acceptance": (["control/quality/acceptance.py"], ["tests/control/quality/test_acceptance.py"]),
    "reduction": (["boiling/reduction.py"], ["tests/boiling/test_reduction.py"]),
}
"""The files of each part, and its quick tests."""
OWN_PROCESS = "control/safety/guardian_process.py"

# Of the dozen replacements for each operator, those that a slip would give and that still run.
OPERATORS = [
    *(f"ReplaceBinaryOperator_{swap}" for swap in ("Add_Sub", "Sub_Add", "Mul_Div", "Div_Mul")),
    *(f"ReplaceComparisonOperator_{swap}" for swap in ("Lt_Gt", "Gt_Lt", "LtE_Gt", "GtE_Lt")),
    *(f"ReplaceComparisonOperator_{s}" for s in ("Eq_NotEq", "NotEq_Eq", "Is_IsNot", "IsNot_Is")),
    "ReplaceAndWithOr", "ReplaceOrWithAnd", "ReplaceTrueWithFalse", "ReplaceFalseWithTrue",
    "ReplaceUnaryOperator_Delete_Not", "ReplaceUnaryOperator_Delete_USub", "AddNot",
    "NumberReplacer",
    "ReplaceBreakWithContinue", "ReplaceContinueWithBreak", "ZeroIterationForLoop",
]  # fmt: skip
PATIENCE_S = 30


class Mutant(NamedTuple):
    path: str
    line: int
    operator: str
    occurrence: int

    def source(self) -> str:
        text = (ROOT / self.path).read_text(encoding="utf-8")
        return mutate_code(text, operator_named(self.operator), self.occurrence)


def operator_named(name: str):
    return plugins.get_operator(f"core/{name}")()


def mutants_of(path: str) -> list[Mutant]:
    nodes = list(ast_nodes(get_ast((ROOT / path).read_text(encoding="utf-8"))))
    found = []
    for name in OPERATORS:
        positions = operator_named(name).mutation_positions
        lines = [start[0] for node in nodes for start, _ in positions(node)]
        step = 2 if name == "NumberReplacer" else 1  # it offers one more, and one less
        found += [Mutant(path, lines[n], name, n) for n in range(0, len(lines), step)]
    return found


def install(path: str, source: str) -> None:
    """Change the loaded module in place, since others hold its classes and functions."""
    module = importlib.import_module(path.removesuffix(".py").replace("/", "."))
    fresh = {**vars(module)}
    before = {name: value for name, value in fresh.items() if _is_own(value, module)}
    exec(compile(source, module.__file__, "exec"), fresh)
    assigned = [s for s in ast.parse(source).body if isinstance(s, ast.Assign | ast.AnnAssign)]
    exec(compile(ast.Module(assigned, []), module.__file__, "exec"), vars(module))
    for name, old in before.items():
        _graft(old, fresh[name])


def _is_own(value: object, module: types.ModuleType) -> bool:
    return callable(value) and getattr(value, "__module__", None) == module.__name__


def _graft(old, new) -> None:
    if isinstance(old, property):
        _graft(old.fget, new.fget)
    elif isinstance(old, functools.cached_property):
        _graft(old.func, new.func)
    elif isinstance(old, classmethod | staticmethod):
        _graft(old.__func__, new.__func__)
    elif isinstance(old, types.FunctionType):
        old.__code__, old.__defaults__ = new.__code__, new.__defaults__
        old.__kwdefaults__ = new.__kwdefaults__
    elif isinstance(old, type):
        for name, value in list(vars(old).items()):
            if isinstance(value, bool):
                setattr(old, name, vars(new)[name])
            elif not isinstance(value, type) and name in vars(new):
                _graft(value, vars(new)[name])


class Trials:
    """A pytest plug-in that takes the place of its loop."""

    def __init__(self, options: argparse.Namespace, part: str, paths: list[str]) -> None:
        self.options, self.part, self.paths = options, part, paths
        self.failed = False
        self.reaching = collections.defaultdict(list)
        self.cost = {}

    def pytest_runtest_logreport(self, report) -> None:
        self.failed |= report.failed

    def pytest_runtestloop(self, session) -> bool:
        for item in session.items:
            self._trace(item)
        assert not self.failed, "the tests fail with no mutant"
        gc.freeze()
        mutants = [mutant for path in self.paths for mutant in mutants_of(path)]
        random.Random(0).shuffle(mutants)
        verdicts = read_log(self.options.log)
        for mutant in mutants[: self.options.sample]:
            verdict = verdicts.get(mutant)
            if time.monotonic() > self.options.deadline:
                break
            if verdict is None or (self.options.again and not verdict["killed"]):
                self._try(mutant, self._tests_for(mutant, session.items), len(mutants))
        return True

    def _trace(self, item) -> None:
        files, lines = {str(ROOT / path): path for path in self.paths}, set()

        def note(frame, *_):
            if path := files.get(frame.f_code.co_filename):
                lines.add((path, frame.f_lineno))
                return note
            return None

        began = time.monotonic()
        sys.settrace(note)
        item.ihook.pytest_runtest_protocol(item=item, nextitem=None)
        sys.settrace(None)
        self.cost[item] = time.monotonic() - began
        for line in lines:
            self.reaching[line].append(item)

    def _tests_for(self, mutant: Mutant, items: list) -> list:
        """A line that is not seen to run may be a constant, or run in another thread or process."""
        found = None if "guardian" in mutant.path else self.reaching.get(mutant[:2])
        return sorted(found or items, key=self.cost.get)

    def _try(self, mutant: Mutant, items: list, count: int) -> None:
        file, source = ROOT / mutant.path, mutant.source()
        original = file.read_text(encoding="utf-8")
        try:
            if mutant.path == OWN_PROCESS:
                file.write_text(source, encoding="utf-8")
            killer = self._killer(mutant, source, items)
        finally:
            if mutant.path == OWN_PROCESS:
                file.write_text(original, encoding="utf-8")
        if killer in items:
            self.cost[killer] /= 3  # it may well kill the next one too
        changed = set(source.splitlines()) - set(original.splitlines())
        row = {"mutant": mutant, "part": self.part, "of": count, "killed": bool(killer)}
        with self.options.log.open("a", encoding="utf-8") as log:
            print(json.dumps(row | {"text": " ".join(" ".join(changed).split())}), file=log)

    def _killer(self, mutant: Mutant, source: str, items: list):
        """The test that fails; True for a crash or a hang; None if all pass."""
        if not (child := os.fork()):
            status = 255
            try:
                os.setsid()
                install(mutant.path, source)
                for place, item in enumerate(items, 1):
                    signal.alarm(PATIENCE_S)
                    item.ihook.pytest_runtest_protocol(item=item, nextitem=None)
                    if self.failed:
                        os._exit(min(place, 255))
                status = 0
            finally:
                os._exit(status)
        if (status := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])) == 0:
            return None
        return items[status - 1] if 0 < status < 255 else True


def read_log(log: Path) -> dict[Mutant, dict]:
    rows = map(json.loads, log.read_text(encoding="utf-8").splitlines())
    return {Mutant(*row["mutant"]): row for row in rows}


def summarise(verdicts: dict[Mutant, dict], part: str) -> None:
    if not (rows := {mutant: row for mutant, row in verdicts.items() if row["part"] == part}):
        return
    survivors = sorted(mutant for mutant, row in rows.items() if not row["killed"])
    for mutant in survivors:
        print(f"  {mutant.path}:{mutant.line}: {rows[mutant]['text']}")
    count = max(row["of"] for row in rows.values())
    print(f"{part}: {len(rows)} of {count} mutants tried, and {len(survivors)} survived")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    parser.add_argument("--sample", type=int)
    parser.add_argument("--seconds", type=float, default=float("inf"))
    parser.add_argument("--again", action="store_true")
    parser.add_argument("--log", type=Path, default=Path(tempfile.gettempdir(), "mutants.jsonl"))
    options = parser.parse_args()
    options.deadline = time.monotonic() + options.seconds
    options.log.touch()
    for part in options.parts:
        patterns, tests = PARTS[part]
        paths = sorted(p.relative_to(ROOT).as_posix() for each in patterns for p in ROOT.glob(each))
        quiet = ["-p", "no:terminal", "-p", "no:cacheprovider", "-o", "addopts="]
        quiet += ["-o", "timeout=0"]  # its timer would take the place of the alarm
        if not (child := os.fork()):  # a process can run the tests' configuration only once
            arguments = [*quiet, *(str(ROOT / test) for test in tests)]
            os._exit(pytest.main(arguments, [Trials(options, part, paths)]))
        os.waitpid(child, 0)
        summarise(read_log(options.log), part)
