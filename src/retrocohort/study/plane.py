"""The large-sample limits over the (d, g) plane, and beside a simulation study's results."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd

from retrocohort.config.studies import Scenario
from retrocohort.multistate.large_sample import large_sample_limits

_SPAN = (-1.0, 2.0)  # of d and of g, widened to take in every simulated value
_POINTS = 25


def limits_at(scenarios: Sequence[Scenario], by: Sequence[str]) -> pd.DataFrame:
    """The limits in each scenario, after its values of the parameters in `by`."""
    tables = [
        large_sample_limits(**scenario).assign(**{name: scenario[name] for name in by})
        for scenario in scenarios
    ]
    table = pd.concat(tables, ignore_index=True)
    return table[[*by, *table.columns.drop(by)]]


def plane(scenarios: Sequence[Scenario], points: int = _POINTS) -> pd.DataFrame:
    """The limits on a grid of d and g, with the first scenario's other parameters."""
    reached = ([*_SPAN, *(scenario[name] for scenario in scenarios)] for name in "dg")
    grid = product(*(np.linspace(min(values), max(values), points) for values in reached))
    return limits_at([{**scenarios[0], "d": d, "g": g} for d, g in grid], ["d", "g"])
