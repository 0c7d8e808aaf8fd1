"""Writing a file so that it appears whole or not at all."""

import json
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

PathLike = str | os.PathLike[str]


@contextmanager
def whole_file(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path beside `path`, and rename it to `path` if the block succeeds."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".partial-{os.getpid()}-{path.name}")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_json(path: PathLike, content: Mapping[str, Any], *, synthetic: bool = False) -> None:
    """Write plain JSON, with null for a number that is not finite."""
    content = {**content, "synthetic": True} if synthetic else content
    text = json.dumps(plain(content), indent=1, ensure_ascii=False, allow_nan=False)
    with whole_file(path) as scratch:
        scratch.write_text(text + "\n", encoding="utf-8")


def plain(value: Any) -> Any:
    """Arrays, tables and NumPy's scalars as the lists and numbers of JSON."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
