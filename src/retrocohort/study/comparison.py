"""Tables 2-5 of Kulathinal et al. (2020), cell by cell against ours.

Both sides are Monte Carlo estimates, and the printed one is rounded, so a difference is judged as
z = difference / sqrt(our MCSE² + the paper's MCSE² + rounding²).
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from retrocohort.config.simulation import FiveStateParameters
from retrocohort.config.studies import Scenario
from retrocohort.published import printed

MEASURES = ["mean", "mc_sd", "mean_se", "coverage"]
_PAPER_REPLICATES = 1000
_ROUNDING_VARIANCE = 0.001**2 / 12


def paper_rows(summary: pd.DataFrame, scenarios: Sequence[Scenario]) -> pd.DataFrame:
    """The rows of the scenarios that are the paper's in every value, beside the printed ones.

    The printed measures have the suffix `_printed`, and `table` is the paper's number.
    """
    paper = FiveStateParameters().model_dump()
    by = list(summary.columns[: summary.columns.get_loc("estimator")])
    ours = [
        {name: scenario[name] for name in {*by, "d", "g"}}
        for scenario in scenarios
        if all(scenario[name] == value for name, value in paper.items() if name not in ("d", "g"))
    ]
    keys = pd.DataFrame(ours, columns=sorted({*by, "d", "g"}), dtype=float)
    rows = summary.merge(keys, on=by) if by else summary.merge(keys, how="cross")
    tables = printed("kulathinal_simulation").astype({"d": float, "g": float})
    return tables.merge(rows, on=["d", "g", "estimator", "parameter"], suffixes=("_printed", ""))


def compare(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each cell of `paper_rows`, with its z."""
    cells = []
    for measure in MEASURES:
        ours, theirs = rows[measure], rows[f"{measure}_printed"]
        if measure == "coverage":
            pooled = (ours + theirs) / 2
            variance = pooled * (1 - pooled) / rows["n_ok"]
        else:
            variance = rows[f"{measure}_mcse"] ** 2
        variance = variance * (1 + rows["n_ok"] / _PAPER_REPLICATES) + _ROUNDING_VARIANCE
        cells.append(
            rows[["table", "d", "g", "estimator", "parameter"]].assign(
                measure=measure, printed=theirs, ours=ours, z=(ours - theirs) / np.sqrt(variance)
            )
        )
    return pd.concat(cells).sort_index(kind="stable").reset_index(drop=True)


def agrees(cells: pd.DataFrame) -> bool:
    """Whether at most one cell in 32 (six of the 192) is beyond |z| = 3, and none beyond 5."""
    size = cells["z"].abs()
    return bool((size <= 5).all() and (size > 3).sum() <= np.ceil(len(cells) / 32))
