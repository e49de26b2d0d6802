"""The finished runs of a study, in SQLite. Every other file in the folder is derived from this one."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from relayopt.errors import InputError
from relayopt.studies.job import Outcome

STORE = "results.sqlite"
_FORMAT = 1
# The lock keeps a second process out until this one ends, however it ends. The small cache keeps memory flat.
_SETUP = """
PRAGMA locking_mode = EXCLUSIVE;
PRAGMA journal_mode = WAL;
PRAGMA synchronous = NORMAL;
PRAGMA cache_size = -256;
BEGIN EXCLUSIVE;
CREATE TABLE IF NOT EXISTS facts (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS outcomes (key TEXT PRIMARY KEY, status TEXT NOT NULL, outcome TEXT NOT NULL);
COMMIT;
"""


class Store:
    """Outcomes by the key of their job, which covers all that the outcome depends on, and facts about the study."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def status(self, key: str) -> str | None:
        row = self._connection.execute("SELECT status FROM outcomes WHERE key = ?", (key,)).fetchone()
        return row and row[0]

    def get(self, key: str) -> Outcome:
        (text,) = self._connection.execute("SELECT outcome FROM outcomes WHERE key = ?", (key,)).fetchone()
        return Outcome(**json.loads(text))

    def put(self, key: str, outcome: Outcome) -> None:
        row = (key, outcome.status, json.dumps(vars(outcome)))
        self._connection.execute("INSERT OR REPLACE INTO outcomes VALUES (?, ?, ?)", row)

    def forget(self, statuses: tuple[str, ...]) -> None:
        self._connection.executemany("DELETE FROM outcomes WHERE status = ?", [(status,) for status in statuses])

    def fact(self, name: str) -> Any:
        row = self._connection.execute("SELECT value FROM facts WHERE name = ?", (name,)).fetchone()
        return row and json.loads(row[0])

    def record(self, name: str, value: Any) -> None:
        self._connection.execute("INSERT OR REPLACE INTO facts VALUES (?, ?)", (name, json.dumps(value)))


@contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    """The store of a folder, which is made if the folder is new or empty."""
    path = folder / STORE
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not path.exists() and any(not file.name.startswith(".") for file in folder.iterdir()):
            raise InputError(f"{folder} holds files but no {STORE}; choose a new or empty folder with --output")
    except OSError as error:
        raise InputError(f"cannot use {folder} as the folder for results: {error.strerror or error}") from None
    try:
        with closing(sqlite3.connect(path, timeout=1, isolation_level=None)) as connection:
            connection.executescript(_SETUP)
            store = Store(connection)
            if (found := store.fact("format")) not in (None, _FORMAT):
                raise InputError(f"{path} has format {found}, but this version of relayopt reads format {_FORMAT}")
            store.record("format", _FORMAT)
            yield store
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise InputError(f"another study is running in {folder}") from None
        raise InputError(f"cannot use {path}: {error}") from None
