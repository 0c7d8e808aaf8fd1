"""The corrected analysis at the paper's size, on one core, with the default settings."""

import time
import warnings
from collections.abc import Iterator

from benchmarks.measuring import Row
from retrocohort.companions.anticipatory import analyse, simulate

EFFECTIVE, SECONDS = 1000, 60


def measure() -> Iterator[Row]:
    for who, dated_share in (("all", 1), ("half", 0.5)):
        records = simulate(dated_share=dated_share)
        start = time.process_time()
        with warnings.catch_warnings(action="ignore"):  # the row itself reports on mixing
            terms, _ = analyse(records).posteriors["corrected"].of("relative_risk")
        seconds = time.process_time() - start
        effective = terms[["ess_bulk", "ess_tail"]].min(axis=None)
        yield Row(
            work=f"Anticipatory covariates: {len(records):,} people, {who} dated, three analyses",
            baseline="none",
            ours=f"{effective:,.0f} effective draws of each relative risk in {seconds:.0f} s",
            target=f"{EFFECTIVE:,} in {SECONDS} s",
            met=bool(effective >= EFFECTIVE and seconds < SECONDS and terms["r_hat"].max() <= 1.01),
        )
