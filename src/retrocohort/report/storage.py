"""Results as CSV and JSON. Fitting rules use this, and so depend on no plotting code."""

import json
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from retrocohort.files import PathLike, whole_file

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def write_csv(
    path: PathLike, table: pd.DataFrame | Iterable[pd.DataFrame], *, synthetic: bool = False
) -> None:
    """Write a table, or its parts in turn.

    Text that a spreadsheet would run as a formula gets an apostrophe before it.
    """
    with whole_file(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        for number, part in enumerate([table] if isinstance(table, pd.DataFrame) else table):
            safe = (part.assign(data="synthetic") if synthetic else part).rename(columns=_inert)
            for name in safe.select_dtypes(exclude=["number", "bool"]):
                safe[name] = safe[name].astype(object).map(_inert)
            safe.to_csv(file, index=False, header=number == 0, lineterminator="\n")


def write_json(path: PathLike, content: Mapping[str, Any], *, synthetic: bool = False) -> None:
    """Write plain JSON, with null for a number that is not finite."""
    content = {**content, "synthetic": True} if synthetic else content
    text = json.dumps(_plain(content), indent=1, ensure_ascii=False, allow_nan=False)
    with whole_file(path) as scratch:
        scratch.write_text(text + "\n", encoding="utf-8")


def _inert(value: Any) -> Any:
    risky = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
    return f"'{value}" if risky else value


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
