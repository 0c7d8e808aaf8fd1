"""Where the data of Rodríguez's two examples are, if the user has them."""

from pathlib import Path

from pydantic import field_validator

from retrocohort.config.base import Settings


class CurrentStatusSettings(Settings):
    turkey: str | None = None  # Turkish men in 1990: columns age, n, single
    bangladesh: str | None = None  # breastfeeding in 1976: columns age, stillbr, n

    @field_validator("turkey", "bangladesh")
    @classmethod
    def _expand_home(cls, path: str | None) -> str | None:
        return str(Path(path).expanduser()) if path else None
