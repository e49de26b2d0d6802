"""Reading the tables and values of a study file, with errors that name the key."""

import difflib
import tomllib
import warnings
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

from relayopt.errors import InputError
from relayopt.io.store import naming
from relayopt.io.text import plain, read_text, shown, warn

MAX_RUNS = 10_000_000
_MAX_CHARACTERS = 1_000_000
_KINDS = {str: "text in quotes", bool: "true or false", int: "a whole number", float: "a number"}


def load_toml(path: Path) -> dict[str, Any]:
    with warnings.catch_warnings(record=True, action="always") as guesses:  # its advice names an option of tables
        text = read_text(path)
    if guesses:
        warn(f"{path} is not UTF-8 and was read as Windows-1252. If names look wrong, save it as UTF-8.")
    if len(text) > _MAX_CHARACTERS:
        raise InputError(f"{path} is past the limit of {_MAX_CHARACTERS:,} characters for a study file")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path} is nested too deeply") from None
    except ValueError as error:
        hint = "Text needs straight quotes, decimals a point, and paths forward slashes"
        raise InputError(f"{path} is not valid TOML: {error}. {hint}") from None


def table(value: Any, known: Iterable[str] | None = None) -> dict[str, Any]:
    """A table's content. Keys may have capitals, and hyphens for underscores."""
    if not isinstance(value, Mapping):
        raise InputError(f"expected a table of keys and values, not {shown(value)}")
    names = None if known is None else list(known)
    content: dict[str, Any] = {}
    for key, item in value.items():
        name = str(key).strip().lower().replace("-", "_")
        if name in content:
            raise InputError(f"the key {shown(name)} appears twice")
        if names is not None and name not in names:
            close = difflib.get_close_matches(name, names, 1)
            hint = f"Did you mean {close[0]!r}?" if close else f"The keys here are: {', '.join(names)}"
            raise InputError(f"there is no key {shown(key)} here. {hint}")
        content[name] = item
    return content


def typed(value: Any, kind: type, what: str) -> Any:
    """A value of one plain type. A whole number passes for a float, but true does not pass for 1."""
    if type(value) is not kind and not (kind is float and type(value) is int):
        raise InputError(f"{what} must be {_KINDS[kind]}, not {shown(value)}")
    return value


def listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def sweep(value: Any, what: str) -> Sequence[Any]:
    """The values of a parameter: one, a list, or {from, to, step}, where `to` is included."""
    with naming(what):
        if isinstance(value, Mapping):
            return _steps(table(value, ("from", "to", "step")))
        items = [float(item) if isinstance(item, float) else plain(item) for item in _items(value)]
        if not items:
            raise InputError("the list is empty")
        seen = set()
        for item in items:
            if not isinstance(item, str | int | float):
                raise InputError(f"a value must be a number, text, true or false, not {shown(item)}")
            if item in seen:
                raise InputError(f"the value {shown(item)} is listed twice")
            seen.add(item)
        return [int(item) if isinstance(item, float) and item.is_integer() else item for item in items]


def _items(value: Any) -> list[Any]:
    items = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    return [str(item) if isinstance(item, Path) else item for item in items]


def _steps(limits: Mapping[str, Any]) -> Sequence[Any]:
    if "from" not in limits or "to" not in limits:
        raise InputError("a sweep is written {from = 10, to = 50, step = 10}")
    given = {"step": 1, **limits}
    # Decimal steps give 0.3 where floats would give 0.30000000000000004.
    first, last, step = (Decimal(str(typed(given[key], float, key))) for key in ("from", "to", "step"))
    if not all(number.is_finite() for number in (first, last, step)) or step <= 0 or last < first:
        raise InputError("a sweep needs finite numbers, a positive step, and `to` no less than `from`")
    if (count := int((last - first) / step) + 1) > MAX_RUNS:
        raise InputError(f"the sweep is past the limit of {MAX_RUNS:,} values")
    if first == int(first) and step == int(step):
        return range(int(first), int(first) + count * int(step), int(step))
    return sweep([float(first + index * step) for index in range(count)], "step")
