"""The settings of a simulation study: its parameters, its grid of scenarios and its chunks."""

import hashlib
import itertools
import json
from collections.abc import Mapping
from typing import Any, Self

from pydantic import Field, PositiveInt, model_validator

from retrocohort.config.base import Settings

#: The value of each of a study's parameters, by name.
Scenario = Mapping[str, Any]

MAX_SCENARIOS = 100_000


def scenario_key(scenario: Scenario) -> str:
    """A digest of a scenario's values, whatever their order and whether 1 is written 1.0."""
    values = {k: v + 0.0 if isinstance(v, int | float) else v for k, v in scenario.items()}
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:16]


class StudySettings(Settings):
    """A study whose parameters are free-form. A subclass narrows `parameters` to its own type."""

    replicates: int = Field(1000, ge=2)
    chunk_size: PositiveInt = 500
    parameters: Any = {}
    scenarios: dict[str, list[Any]] = {}

    @model_validator(mode="after")
    def _check_every_scenario(self) -> Self:
        if not isinstance(self.parameters, Settings | dict):
            raise ValueError("parameters must give a value for each name, as in {m: -1.5}")
        count = 1
        for name, values in self.scenarios.items():
            count *= len(values)
            if not values:
                raise ValueError(f"scenarios.{name} is empty; list at least one value")
        if count > MAX_SCENARIOS:
            raise ValueError(f"scenarios makes {count:,} scenarios; the limit is {MAX_SCENARIOS:,}")
        if len(self.grid()) < count:
            raise ValueError("scenarios lists some value twice; remove the repeat")
        return self

    def grid(self) -> dict[str, Scenario]:
        """Every combination of `scenarios` laid over `parameters`, by key."""
        rows = itertools.product(*self.scenarios.values())
        scenarios = (self.scenario(dict(zip(self.scenarios, row, strict=True))) for row in rows)
        return {scenario_key(scenario): scenario for scenario in scenarios}

    def scenario(self, changes: Scenario) -> Scenario:
        """`parameters` with some values changed, and checked again."""
        values = dict(self.parameters) | dict(changes)
        if isinstance(self.parameters, Settings):
            return self.parameters.checked(values, "scenarios").model_dump(mode="json")
        return values

    def chunks(self) -> list[tuple[int, int]]:
        """The first and last replicate of each chunk. Replicates are numbered from 1."""
        firsts = range(1, self.replicates + 1, self.chunk_size)
        return [(first, min(first + self.chunk_size - 1, self.replicates)) for first in firsts]

    def seconds_per_replicate(self, scenario: Scenario) -> float:
        """A generous guess, from which a cluster job's time limit follows."""
        return 1.0

    def megabytes(self, scenario: Scenario) -> float:
        """A generous guess at the memory that one worker needs for its data."""
        return 500.0
