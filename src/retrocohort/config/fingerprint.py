"""A digest of the code behind a rule, so that editing that code, and no other, reruns it."""

import hashlib
import re
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(
    r"^\s*(?:from (retrocohort[\w.]*) import (\([^)]*\)|.*)|import (retrocohort[\w.]*))", re.M
)


def fingerprint(*sources: str | Path) -> str:
    """Digest the sources, all of retrocohort that they import, and the data files beside that.

    A source is a module's name, such as "retrocohort.study.paper", or the path of a script.
    """
    waiting = [source if isinstance(source, Path) else _file_of(source) for source in sources]
    seen: set[Path] = set()
    while waiting:
        path = waiting.pop()
        if path not in seen:
            seen.add(path)
            waiting += _needs(path)
    return hashlib.sha256(b"".join(sorted(_digest(path) for path in seen))).hexdigest()[:16]


def _file_of(module: str) -> Path:
    path = _PACKAGE.joinpath(*module.split(".")[1:])
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


@cache
def _digest(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).digest()


@cache
def _needs(path: Path) -> list[Path]:
    if path.suffix != ".py":
        return []
    modules = []
    for parent, names, whole in _IMPORT.findall(path.read_text(encoding="utf-8")):
        modules += [whole or parent, *(f"{parent}.{name}" for name in re.findall(r"\w+", names))]
    needs = [_file_of(module) for module in modules]
    if path.is_relative_to(_PACKAGE):
        needs += [*path.parent.glob("*.csv"), *path.parent.glob("presets/*.yaml")]
    return [need for need in needs if need.is_file()]
