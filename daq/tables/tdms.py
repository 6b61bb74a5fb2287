"""National Instruments' TDMS files, read by npTDMS."""

import io
import logging
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from nptdms import TdmsFile
from nptdms.log import log_manager

from boiling.errors import InputError
from daq.tables.grid import JOINT, Grid, check_size
from daq.tables.names import Names, key

_CHUNK = 50_000


def read_tdms(data: bytes, path: Path, expect: Sequence[str]) -> Grid:
    log_manager.set_level(logging.CRITICAL)  # It would print; what matters goes into the notes.
    try:
        with TdmsFile.open(io.BytesIO(data)) as file:
            return _read(file, path, expect)
    except InputError:
        raise
    except Exception as error:  # npTDMS lets the errors of struct and NumPy through as they are.
        raise InputError(f"{path}: is a damaged TDMS file ({type(error).__name__})") from None


def _read(file: Any, path: Path, expect: Sequence[str]) -> Grid:
    channels = [channel for group in file.groups() for channel in group.channels() if len(channel)]
    if not channels:
        raise InputError(f"{path}: is a TDMS file with no readings")
    check_size(path, rows=max(map(len, channels)), columns=len(channels))
    counts = Counter(channel.name for channel in channels)
    names = [c.name if counts[c.name] == 1 else f"{c.group_name}/{c.name}" for c in channels]
    units = [str(channel.properties.get("unit_string", "")) for channel in channels]
    known = Names(names, units)
    asked = [channels[index] for name in expect for index in known.matches(name)]
    lead = asked[0] if asked else max(channels, key=len)
    kept = [i for i, channel in enumerate(channels) if _in_step(channel, lead)]
    notes = []
    if others := [name for i, name in enumerate(names) if i not in kept]:
        notes.append(
            f"channels with other sample times than {lead.name!r} are not read: {others[:10]}"
        )
        if apart := [channel.name for channel in asked if not _in_step(channel, lead)]:
            raise InputError(f"{path}: {apart[0]!r} and {lead.name!r} were logged at other times")
    if file.file_status.incomplete_final_segment:
        notes.append("its end is missing; the earlier readings are used")
    names, units = [names[i] for i in kept], [units[i] for i in kept]
    columns = [channels[i][:] for i in kept]
    count = max(map(len, columns))
    timed = any(c.dtype.kind == "M" for c in columns) or any(key(n)[:4] == "time" for n in names)
    if not timed and (step := lead.properties.get("wf_increment")):
        seconds = lead.properties.get("wf_start_offset", 0.0) + step * np.arange(count)
        names, units, columns = ["time", *names], ["s", *units], [seconds.round(9), *columns]
    rows: list[str] = []
    for start in range(0, count, _CHUNK):
        size = min(_CHUNK, count - start)
        cells = [_texts(column[start : start + size], size) for column in columns]
        rows += map(JOINT.join, zip(*cells, strict=True))
    return Grid(names, units, rows, range(1, count + 1), JOINT, decimal=".", notes=notes)


def _in_step(channel: Any, lead: Any) -> bool:
    """Whether row by row they were read together. A cut file's channels may differ in length."""
    own, leads = (
        [each.properties.get(name) for name in ("wf_increment", "wf_start_time")]
        for each in (channel, lead)
    )
    if own[0] and leads[0]:
        return own == leads or (own[0] == leads[0] and channel.group_name == lead.group_name)
    return bool(channel.group_name == lead.group_name or len(channel) == len(lead))


def _texts(values: Any, size: int) -> list[str]:
    if values.dtype.kind == "M":
        texts = np.datetime_as_string(values, unit="us", timezone="UTC").tolist()
    else:
        texts = [str(value).replace(JOINT, "") for value in values]
    return [*texts, *[""] * (size - len(texts))]
