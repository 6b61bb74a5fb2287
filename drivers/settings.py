"""The base of every table in a configuration file, instruments' settings included."""

import re
from typing import Any, Literal, get_args, get_origin

from pydantic import AfterValidator, BaseModel, ConfigDict, model_validator


def plain_key(key: str) -> str:
    """A key as the models spell it: "Band K" and "band-k" give "band_k"."""
    return re.sub(r"[\s\-]+", "_", key.strip().lower())


def one_of(*steps: float) -> AfterValidator:
    """For a number that an instrument would silently round to one of its `steps`."""

    def check(value: float) -> float:
        if value not in steps:
            raise ValueError(f"choose from {', '.join(map(str, steps))}")
        return value

    return AfterValidator(check)


class Section(BaseModel):
    """Immutable and closed to unknown keys; forgiving of letter case in keys and choices."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _as_people_type_it(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        tidy: dict[str, Any] = {}
        for typed, value in data.items():
            key = plain_key(typed) if plain_key(typed) in cls.model_fields else typed
            if key in tidy:
                raise ValueError(f"{key} is given twice, in different spellings")
            field = cls.model_fields.get(key)
            tidy[key] = value if field is None else _tidy_value(key, field.annotation, value)
        return tidy


def _tidy_value(key: str, annotation: Any, value: Any) -> Any:
    if isinstance(value, str) and get_origin(annotation) is Literal:
        for choice in get_args(annotation):
            if isinstance(choice, str) and plain_key(choice) == plain_key(value):
                return choice
    # pydantic would read `true` as the number 1.
    items = value if isinstance(value, list) else [value]
    if any(isinstance(item, bool) for item in items) and not re.search(
        r"\b(bool|Any)\b", str(annotation)
    ):
        raise ValueError(f"{key} cannot be true or false")
    return value
