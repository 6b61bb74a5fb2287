"""What a form needs to know of a model's keys: their kinds, titles and explanations. No Qt."""

import ast
import contextlib
import functools
import inspect
import itertools
import textwrap
import types
from collections.abc import Mapping
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from gui.words import shown

Shape = Literal[
    "switch", "choice", "number", "numbers", "text", "names", "table", "list", "named", "toml"
]  # fmt: skip
"""The last four are a model, a list of them, a dictionary of them, and anything else."""

_UNITS = {
    "k_per_mw_m2": "K per MW/m²",
    "k_per_kw_m2": "K per kW/m²", "kw_m2_s": "kW/m² a second", "kw_m2": "kW/m²", "kg_m3": "kg/m³",
    "j_kg_k": "J/(kg K)", "w_m_k": "W/(m K)", "w_m2k": "W/(m² K)", "m2_k_w": "m² K/W",
    "pct_span": "% of span", "per_k": "1/K", "w_k": "W/K", "k_s": "K/s", "k_h": "K/h",
    "mm2": "mm²", "mm": "mm", "kpa": "kPa", "pct": "%", "ohm": "Ω", "hz": "Hz", "ma": "mA",
    "kg": "kg", "litres": "L", "c": "°C", "k": "K", "v": "V", "a": "A", "w": "W", "s": "s",
}  # fmt: skip
_WORDS = {
    "u": "uncertainty of", "max": "maximum", "min": "minimum", "rtd": "RTD", "adc": "ADC",
    "nplc": "mains cycles (NPLC)", "ct": "CT", "visa": "VISA", "grpc": "gRPC",
}  # fmt: skip
_PHRASES = {
    "a": "wall coefficient A", "wall": "wall thickness", "column": "column in a replayed log",
    "min_on": "minimum time on", "min_off": "minimum time off", "alpha": "temperature coefficient",
    "u_a": "uncertainty of A", "u_alpha": "uncertainty of coefficient",
    "max_wall": "maximum wall temperature", "max_core": "maximum core temperature",
    "reading_loss": "longest time with no reading", "cooldown": "cooling after a trip",
    "insulated": "depth where insulation ends", "when_open": "action when open",
}  # fmt: skip
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


class Key(NamedTuple):
    """`inner` holds the values of a choice, or the model of a table."""

    name: str
    shape: Shape
    inner: Any = None
    default: Any = None
    required: bool = False
    note: str = ""
    given_title: str | None = None
    hints: Mapping[str, Any] = {}
    """The field's `json_schema_extra`. `blank` says what an empty field means, `choices` gives
    words for each value (the default first), and `advanced` hides it until it is asked for."""

    @property
    def title(self) -> str:
        """
        >>> Key("u_outer_diameter_mm", "number").title
        'Uncertainty of outer diameter, mm'
        """
        if self.given_title:
            return self.given_title
        suffix = next((suffix for suffix in _UNITS if self.name.endswith(f"_{suffix}")), "")
        stem = self.name.removesuffix(f"_{suffix}")
        text = _PHRASES.get(stem) or " ".join(_WORDS.get(word, word) for word in stem.split("_"))
        return text[:1].upper() + text[1:] + (f", {_UNITS[suffix]}" if suffix else "")

    @property
    def help(self) -> str:
        usual = f"The default is {shown(self.default)}." * self.has_default
        return " ".join(filter(None, [f"Key {self.name}.", self.note, usual]))

    @property
    def has_default(self) -> bool:
        return self.shape not in ("switch", "table") and bool(shown(self.default))


@functools.cache
def keys_of(model: type[BaseModel]) -> dict[str, Key]:
    notes = {name: _plain(text) for name, text in notes_of(model).items()}
    return {
        name: Key(
            name,
            *_shape(field.annotation),
            None if field.is_required() or field.default_factory else field.default,
            field.is_required(),
            " ".join(filter(None, [field.description or notes.get(name), _range(field)])),
            field.title,
            field.json_schema_extra if isinstance(field.json_schema_extra, dict) else {},
        )
        for name, field in model.model_fields.items()
    }


def summary_of(model: type) -> str:
    """The first paragraph of its description, without the heading that a file gives it."""
    text = _plain((model.__doc__ or "").strip().split("\n\n")[0])
    text = text.partition(": ")[2] if text.startswith("[") else text
    return text[:1].upper() + text[1:]


def _shape(annotation: Any) -> tuple[Shape, Any]:
    kinds = _alternatives(annotation)
    kind, origin = kinds[0], get_origin(kinds[0])
    if str in kinds:
        return "text", None
    if set(kinds) <= {int, float}:
        return "number", None
    if len(kinds) > 1:
        return "toml", None
    if kind is bool:
        return "switch", None
    if origin is Literal:
        return "choice", get_args(kind)
    if _is_model(kind):
        return "table", kind
    items = {_shape(item) for item in get_args(kind) if item is not ...}
    if origin is dict and _is_model(value := get_args(kind)[1]):
        return "named", value
    if origin in (tuple, list) and len(items) == 1:
        lists: dict[Shape, Shape] = {"number": "numbers", "text": "names", "table": "list"}
        shape, inner = items.pop()
        return lists.get(shape, "toml"), inner
    return "toml", None


def _alternatives(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Annotated:
        return _alternatives(get_args(annotation)[0])
    if get_origin(annotation) in (Union, types.UnionType):
        given = (kind for kind in get_args(annotation) if kind is not type(None))
        return [each for kind in given for each in _alternatives(kind)]
    return [annotation]


def _is_model(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, BaseModel)


def _range(field: FieldInfo) -> str:
    bounds = [
        f"{words} {bound:g}"
        for key, words in _BOUNDS.items()
        for rule in field.metadata
        if isinstance(bound := getattr(rule, key, None), int | float)
    ]
    return f"It must be {' and '.join(bounds)}." if bounds else ""


def notes_of(model: type) -> dict[str, str]:
    """The text under each field in the source. pydantic could keep it, but slows every import."""
    notes: dict[str, str] = {}
    for base in (base for base in reversed(model.__mro__) if base not in BaseModel.__mro__):
        with contextlib.suppress(OSError, TypeError, SyntaxError):  # a plug-in may have no source
            definition = ast.parse(textwrap.dedent(inspect.getsource(base))).body[0]
            for pair in itertools.pairwise(getattr(definition, "body", ())):
                match pair:
                    case (
                        ast.AnnAssign(ast.Name(name)) | ast.Assign([ast.Name(name)]),
                        ast.Expr(ast.Constant(str(text))),
                    ):
                        notes[name] = " ".join(text.split())
    return notes


def _plain(text: str) -> str:
    return " ".join(text.replace("`", "").split())
