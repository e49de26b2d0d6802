"""The one place where files are opened and decoded, and where JSON is parsed and printed."""

import codecs
import json
import math
import os
import re
import warnings
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from relayopt.errors import InputError
from relayopt.limits import MAX_FILE_BYTES, MAX_NESTING

FilePath = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def warn(message: str) -> None:
    """Point out a reading that the user should check. The command line prints these on standard error."""
    warnings.warn(message, UserWarning, stacklevel=2)


def shown(value: Any) -> str:
    """A value from a file, quoted and cut short for a message."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def read_bytes(path: FilePath) -> bytes:
    """A file's content, if it is within the size limit."""
    try:
        with open(path, "rb") as file:
            data = None if os.fstat(file.fileno()).st_size > MAX_FILE_BYTES else file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
    if data is None or len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path} is past the limit of {MAX_FILE_BYTES >> 20} MB a file")
    return data


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """Text with Unix line ends. A byte-order mark overrules `encoding`."""
    encoding = next((marked for mark, marked in _MARKS if data.startswith(mark)), encoding) or _unmarked(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"there is no text encoding {encoding!r}") from None
    except UnicodeError as error:
        if encoding:
            raise InputError(f"{name} is not valid {encoding} text: {error}") from None
        text = data.decode("latin-1").translate(_WINDOWS)
        if "\0" not in text:
            warn(f"{name} is not UTF-8 and was read as Windows-1252. If names look wrong, give --encoding.")
    if "\0" in text:
        raise InputError(f"{name} is not a text file")
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


# Windows leaves five bytes undefined. They keep their Latin-1 meaning, so that distinct ids stay distinct.
_WINDOWS = {byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(0x80, 0xA0)}


def _unmarked(data: bytes) -> str | None:
    """UTF-16 without a mark shows in its zero bytes; XML declares its encoding."""
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > len(data[:2000]) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)", data[:200])
    return declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None


def read_text(path: FilePath, encoding: str | None = None) -> str:
    """A text file in any usual encoding."""
    return decode(read_bytes(path), str(path), encoding)


def load_json(path: FilePath, encoding: str | None = None) -> Any:
    """The value in a JSON file."""
    return parse_json(read_text(path, encoding), str(path))


def parse_json(text: str, name: str) -> Any:
    """The value in a JSON text. Deep nesting and repeated keys are refused."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        value = dict(pairs)
        if len(value) < len(pairs):
            keys = sorted(key for key, _ in pairs)
            twice = next(key for key, after in pairwise(keys) if key == after)
            raise ValueError(f"the key {shown(twice)} appears twice in one object")
        return value

    if _depth(text) > MAX_NESTING:
        raise InputError(f"{name} is nested past the limit of {MAX_NESTING} levels")
    try:
        return json.loads(text, object_pairs_hook=unique)
    except ValueError as error:
        raise InputError(f"{name} is not valid JSON: {error}") from None


def _depth(text: str) -> int:
    data = text.encode(errors="replace").replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(data.translate(None, bytes(set(range(256)) - set(b'"[]{}'))), dtype=np.uint8)
    quotes = marks == ord('"')
    brackets = marks[~(np.logical_xor.accumulate(quotes) | quotes)]
    steps = np.where((brackets == ord("[")) | (brackets == ord("{")), np.int8(1), np.int8(-1))
    return int(steps.cumsum(dtype=np.int32).max(initial=0))


def plain(value: Any) -> Any:
    """A value in JSON's own types. Infinite and undefined numbers become None."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiub" and np.isfinite(value).all():
        return value.tolist()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value


def json_text(value: Mapping[str, Any]) -> str:
    """One object as strict JSON in ASCII, with a line for each key."""
    members = (f" {json.dumps(key)}: {json.dumps(item, allow_nan=False)}" for key, item in plain(value).items())
    return "{\n" + ",\n".join(members) + "\n}\n"
