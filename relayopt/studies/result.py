"""What `study` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

from relayopt.errors import InputError
from relayopt.studies.job import FAILURES


@dataclass(frozen=True, kw_only=True, repr=False)
class StudyResult:
    """A study's folder and summary. The rows stay on disk until `to_frame` is called.

    `runs` of the `planned` rows exist, and `reused` of them were there before this call. `statuses` counts the rows by
    status. `contradicted` counts rows whose optimum has a bound that a verified placement violates. `overview` is a
    table of text: a header, and a line for each method.
    """

    folder: Path
    planned: int
    runs: int
    reused: int
    statuses: Mapping[str, int]
    contradicted: int
    interrupted: bool
    summary: Sequence[Mapping[str, Any]]
    overview: Sequence[Sequence[str]]

    @property
    def failed(self) -> int:
        """The number of runs that raised, hung, crashed or gave an invalid placement."""
        return sum(self.statuses.get(status, 0) for status in FAILURES)

    def to_frame(self) -> Any:
        """The rows of runs.csv as a pandas DataFrame."""
        try:
            import pandas as pd
        except ImportError:
            raise InputError("a data frame needs pandas: pip install 'relayopt[pandas]'") from None
        texts = dict.fromkeys(("instance", "method", "message"), str)
        frame = pd.read_csv(self.folder / "runs.csv", dtype=texts, keep_default_na=False, na_values=[""])
        for name in texts:  # without the apostrophe that keeps a spreadsheet from running the text
            frame[name] = frame[name].fillna("").astype(str).str.replace(r"^'(?=[\t\r]|\s*[=+@-])", "", regex=True)
        return frame

    def __repr__(self) -> str:
        return f"StudyResult({self.runs} of {self.planned} runs, {self.failed} failed, in {str(self.folder)!r})"

    def _repr_html_(self) -> str:
        lines = (
            "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in line)
            for number, line in enumerate(self.overview)
            for tag in ["td" if number else "th"]
        )
        body = "".join(f"<tr>{line}</tr>" for line in lines)
        return f'<table class="tex2jax_ignore mathjax_ignore"><caption>{escape(repr(self))}</caption>{body}</table>'
