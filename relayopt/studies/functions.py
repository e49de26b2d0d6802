"""Fingerprints of users' functions and input files, by which a study notices that they have changed."""

import hashlib
import inspect
import json
import sys
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from relayopt.errors import InputError
from relayopt.methods.custom import UserMethod, resolve_method
from relayopt.problem.problem import Problem
from relayopt.studies.job import Entry

_checked: set[tuple[str, str]] = set()


def digest(value: Any) -> str:
    """A short hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:32]


def file_digest(path: Path) -> str:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"cannot read {path}: it is not a regular file")
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:32]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None


def fingerprint(method: Any) -> str:
    """A method's name, or a digest of a user's function and of the file that defines it."""
    if isinstance(method, str):
        if ":" not in method:
            return method
        row = resolve_method(method, Problem([[0]], 1))  # a user's function takes any problem
        assert isinstance(row, UserMethod)
        module = method.rpartition(":")[0]
        homes = {Path(module).stem if module.endswith(".py") else module, getattr(row.heuristic, "__module__", "")}
        return digest([method, sorted(_module_digest(home) for home in homes)])
    try:
        cloudpickle.dumps(method)
        return digest(_describe(method, set()))
    except Exception as error:
        raise InputError(f"the function {method!r} cannot be sent to a worker process: {error}") from None


def require_unchanged(entry: Entry) -> None:
    """In a worker: the code that it has loaded must be the code with which the study began."""
    if isinstance(entry.method, str) and (entry.method, entry.fingerprint) not in _checked:
        if ":" in entry.method and fingerprint(entry.method) != entry.fingerprint:
            raise InputError(f"a worker found other code for {entry.method} than the study began with")
        _checked.add((entry.method, entry.fingerprint))


def _module_digest(name: str | None) -> str:
    file = getattr(sys.modules.get(name or ""), "__file__", None)
    return file_digest(Path(file)) if file and name != "__main__" and Path(file).is_file() else ""


def _describe(value: Any, seen: set[int]) -> Any:
    """What decides a callable's behaviour, without the addresses and line numbers that differ between processes."""
    if value is None or isinstance(value, str | bytes | int | float):
        return repr(value)
    if id(value) in seen:
        return "itself"
    inner = partial(_describe, seen=seen | {id(value)})
    if isinstance(value, list | tuple):
        return [inner(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(digest(inner(item)) for item in value)
    if isinstance(value, Mapping):
        return inner(list(value.items()))
    if isinstance(value, ModuleType):
        return [value.__name__, _module_digest(value.__name__)]
    if isinstance(value, partial):
        return inner([value.func, value.args, value.keywords])
    if inspect.ismethod(value):
        return inner([value.__func__, value.__self__])
    if isinstance(value, CodeType):
        return inner([value.co_code, value.co_consts, value.co_names])
    if isinstance(value, FunctionType):
        home = _module_digest(value.__module__)
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        names = () if home else sorted(_names(value.__code__) & value.__globals__.keys())
        used = [value.__globals__[name] for name in names]
        return inner([home, value.__code__, value.__defaults__, value.__kwdefaults__, cells, used])
    if isinstance(value, type):
        members = {name: member for name, member in vars(value).items() if isinstance(member, FunctionType)}
        return [value.__qualname__, _module_digest(value.__module__) or inner(members)]
    if type(value).__module__ == "__main__" and hasattr(value, "__dict__"):
        return inner([type(value), vars(value)])
    return [inner(type(value)), hashlib.sha256(cloudpickle.dumps(value)).hexdigest()]


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(inner) for inner in code.co_consts if isinstance(inner, CodeType)))
