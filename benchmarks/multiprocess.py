"""The multiprocess model on synthetic histories: CPU time on one core, standard errors included."""

import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measuring import HERE, Row, run
from retrocohort.companions.multiprocess import (
    fit_multiprocess,
    person_periods,
    simulate,
    steele_model,
)

SEED, NODES, AGREEMENT, SECONDS = 2020, 25, 1e-3, 60


def measure() -> Iterator[Row]:
    yield _one_equation(500)
    yield _five_equations(2000)


def _one_equation(women: int) -> Row:
    """Ours starts from the episodes; glmer is handed the person-periods."""
    episodes = simulate(SEED, n_women=women).query("state == 'marriage'")
    equation = steele_model().equations["marital_conception"]
    model = {"equations": {"conception": equation.model_dump() | {"hazards": []}}}
    start = time.process_time()
    fit = fit_multiprocess(episodes, model, nodes=NODES, refine=False)
    seconds = time.process_time() - start

    rows = person_periods(episodes, model)
    rows["band"] = np.digitize(rows["period"] - rows["episode_start"], equation.bands)
    rows["y"] = (rows[equation.process] == equation.event).astype(int)
    formula = f"y ~ 0 + factor(band) + {equation.formula} + (1 | person)"
    with tempfile.TemporaryDirectory() as folder:
        rows.to_csv(path := Path(folder, "rows.csv"), index=False)
        done = run("Rscript", HERE / "baselines/glmer.R", path, formula, NODES)
    *theirs, baseline = map(float, done.output.split())
    gap = np.abs(np.append(fit.estimate, fit.log_likelihood) - theirs).max()
    return Row(
        work=f"Multiprocess model: one equation, {len(rows):,} person-periods, {NODES} nodes",
        baseline=f"R lme4::glmer: {baseline:.1f} s",
        ours=f"{seconds:.2f} s, agreeing to {gap:.0e}",
        target=f"faster, agreeing to {AGREEMENT:.0e}",
        met=bool(seconds < baseline and gap < AGREEMENT),
    )


def _five_equations(women: int) -> Row:
    episodes = simulate(SEED, n_women=women)
    start = time.process_time()
    with warnings.catch_warnings(action="ignore"):  # the row itself reports on accuracy
        used = fit_multiprocess(episodes, steele_model()).integration
    seconds = time.process_time() - start
    return Row(
        work=f"Multiprocess model: five equations, {women:,} women, {used.nodes} nodes",
        baseline="none",
        ours=f"{seconds:.0f} s with the check at {used.refined_nodes:,} nodes, which moves the "
        f"estimates by up to {used.largest_shift:.2f} standard errors",
        target=f"{SECONDS} s",
        met=seconds < SECONDS,
    )
