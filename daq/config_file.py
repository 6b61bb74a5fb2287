"""Reads a TOML file into a model, and words what is wrong with it."""

import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError

from boiling.errors import InputError, closest, suggest
from daq.files import decode, read_bytes

FORMAT = 1
MAX_BYTES = 1_000_000
MAX_NESTING = 16

_MAX_PROBLEMS = 200
_KEY_PART = r"""[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'"""
_LONG_KEY = re.compile(rf"(?:\.[ \t]*+(?:{_KEY_PART})[ \t]*+){{{MAX_NESTING}}}")

Model = TypeVar("Model", bound=BaseModel)


class Problem(NamedTuple):
    """One fault in a file: its dotted key, empty for the file as a whole, and the cause."""

    key: str
    cause: str


class ConfigError(InputError):
    """Every fault found in one file, so that a form can show each beside its field."""

    def __init__(self, source: object, problems: Iterable[Problem]) -> None:
        self.source = str(source)
        self.problems = list(problems)
        lines = [": ".join(filter(None, (self.source, *problem))) for problem in self.problems[:30]]
        super().__init__("\n".join(lines))


def read_toml(path: Path) -> dict[str, Any]:
    """The file's tables, within the limits of size and nesting."""
    text = decode(read_bytes(path, MAX_BYTES), path)
    too_deep = InputError(f"{path}: is nested more than {MAX_NESTING} levels deep")
    # The parser's time and memory grow with the square of a dotted key's length.
    if _LONG_KEY.search(text):
        raise too_deep
    try:
        data = _parse(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(f"{path}: {_syntax_fault(str(error), text)}") from None
    if _depth(data) > MAX_NESTING:
        raise too_deep
    return data


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        if "\u00a0" not in text:
            raise
        return tomllib.loads(text.replace("\u00a0", " "))  # As copied from a web page.


def validate(model: type[Model], data: Mapping[str, Any], source: object) -> Model:
    """`data` as a `model`, or a `ConfigError` that lists everything wrong with it."""
    version = data.get("format")
    if isinstance(version, int) and version > FORMAT:
        cause = f"version {version} is from a newer boilrig; this one reads up to {FORMAT}"
        raise ConfigError(source, [Problem("format", cause)])
    try:
        return model.model_validate(dict(data))
    except ValidationError as error:
        raise ConfigError(source, describe(model, error)) from None


def describe(model: type[BaseModel], error: ValidationError, under: str = "") -> list[Problem]:
    """pydantic's findings in plain words. `under` is the key of the table that was validated."""
    problems: list[Problem] = []
    misspelt: set[str] = set()
    for item in error.errors()[:_MAX_PROBLEMS]:
        place, kind = item["loc"], item["type"]
        if kind == "extra_forbidden":
            known = _keys_at(model, place[:-1])
            cause = f"unknown key; {_key_hint(model, str(place[-1]), known)}"
            if meant := closest(str(place[-1]), known):
                misspelt.add(_dotted(under, (*place[:-1], meant)))
        elif kind == "missing":
            cause = "is missing"
        elif kind == "value_error":
            cause = str(item["ctx"]["error"])
        elif kind == "too_short" and item["input"]:
            continue  # only because its items were refused, each with its own message
        else:
            cause = _value_fault(kind, item["msg"], item["input"], place)
        problems.append(Problem(_dotted(under, place), cause))
    return [p for p in problems if not (p.cause == "is missing" and p.key in misspelt)]


def _key_hint(model: type[BaseModel], key: str, known: Sequence[str]) -> str:
    for table in model.model_fields:
        if key in _keys_at(model, (table,)):
            return f"it belongs under [{table}]"
    return suggest(key, known)


def _value_fault(kind: str, message: str, value: object, place: Sequence[str | int]) -> str:
    message = re.sub(r"^(Input|Tuple|String|Dictionary) ", "", message)
    message = message.replace("valid tuple", "list in [ ]").replace(" after validation", "")
    message = message.partition(", unable to parse")[0]
    if kind in ("model_type", "dict_type"):
        message = "should be a table"
    elif kind in ("tuple_type", "list_type") and isinstance(value, dict):
        message = f"is a list of tables; write [[{_dotted('', place)}]], with double brackets"
    elif kind.startswith("date_"):
        message = "should be a date such as 2024-03-28"
    if place and place[0] in ("notifications", "watch"):
        return message  # its values are secrets
    cause = f"{message}; got {str(value)[:60]!r}" if isinstance(value, str) else message
    if (
        isinstance(value, str)
        and kind == "literal_error"
        and (meant := closest(value, re.findall("'(.*?)'", message)))
    ):
        return f"{value[:60]!r} is unknown; did you mean {meant!r}?"
    if isinstance(value, int | float):
        cause += "; got a number too large to show" if abs(value) > 10**308 else f"; got {value}"
    if kind.startswith(("greater_than", "less_than")):
        cause += " (if the key's name ends in a unit, use that unit)"
    return cause


def _dotted(under: str, place: Iterable[str | int]) -> str:
    key = under
    for part in place:
        key += f"[{part + 1}]" if isinstance(part, int) else f".{part}"
    return key.lstrip(".")


def _keys_at(annotation: Any, place: Sequence[str | int]) -> list[str]:
    """The keys allowed in the table that `place` leads to."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        if not place:
            return list(annotation.model_fields)
        field = annotation.model_fields.get(str(place[0]))
        return _keys_at(field.annotation, place[1:]) if field else []
    if get_origin(annotation) in (dict, tuple, list):
        if not place:
            return []
        place = place[1:]
    return [key for inner in get_args(annotation) for key in _keys_at(inner, place)]


def _depth(data: object) -> int:
    depth, level = 0, [data]
    while level and depth <= MAX_NESTING:
        level = [
            child
            for node in level
            if isinstance(node, dict | list)
            for child in (node.values() if isinstance(node, dict) else node)
        ]
        depth += bool(level)
    return depth


def _syntax_fault(message: str, text: str) -> str:
    if "integer string conversion" in message:
        return "a number has thousands of digits"
    found = re.search(r" \(at line (\d+), column \d+\)", message)
    lines = text.rstrip().split("\n")
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].strip()[:200]
    key = line.partition("=")[0].strip() + ": " if "=" in line else ""
    if re.search(r"=\s*\d+[/.]\d+[/.]\d", line):
        cause = "write a date as 2024-03-28"
    elif re.search(r"=\s*-?\d+,\d", line):
        cause = "TOML numbers take a decimal point, not a comma"
    elif re.search("[“”‘’]", line):
        cause = "curly quotes from a word processor; use straight ones"
    elif re.search(r'"[^"]*\\', line):
        cause = "write a path with / or in 'single quotes'"
    elif re.search(r"=\s*(True|False|TRUE|FALSE)\b", line):
        cause = "write true or false in lower case"
    elif re.search(r"=\s*[^\W\d]", line) and "Invalid value" in message:
        cause = 'text needs "quotes"'
    else:
        cause = "not valid TOML: " + re.sub(r" \(at .*\)$", "", message).lower()
    return f"line {number}: {key}{cause}"
