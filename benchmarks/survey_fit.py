"""The paper's model for as many women as it had: from a table in memory to standard errors.

The women are the synthetic stand-ins for the NFHS. Memory is the peak of the whole process.
"""

import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from benchmarks.measuring import HERE, Row, run
from retrocohort import read_survey
from retrocohort.config.analyses import NfhsSettings
from retrocohort.study.synthetic_nfhs import stand_in

WOMEN, PARAMETERS = 214_638, 31
FIT = f"""
import os, sys, time
import pandas as pd
from retrocohort import fit, read_survey

women = pd.read_csv(sys.argv[1])
levels = dict(none=0, primary=1, secondary=2, higher=3)
education = dict(levels=levels, caps={{15: "primary", 18: "secondary"}})
start, computing = time.perf_counter(), os.times().user
survey = read_survey(women, dict(columns=dict(education=education)), design=sys.argv[2])
found = fit(survey, {NfhsSettings().formula!r})
assert found.std_error.count() == {PARAMETERS}
print(found.log_likelihood, time.perf_counter() - start, os.times().user - computing)
"""


@dataclass(frozen=True)
class Cost:
    log_likelihood: float
    seconds: float
    user_seconds: float
    megabytes: float

    @classmethod
    def of(cls, *command: object) -> "Cost":
        done = run(*command)
        return cls(*map(float, done.output.split()), done.megabytes)

    def __str__(self) -> str:
        return f"{self.seconds:.3g} s, {self.megabytes:,.0f} MB"


def plain_table(name: str, seed: int) -> pd.DataFrame:
    recode, _ = stand_in(name, {"nfhs2": WOMEN, "nfhs3": WOMEN}, seed)
    survey = read_survey(recode, {"preset": name, "birth_cohorts": NfhsSettings().birth_cohorts})
    women = survey.select(["birth_cohort", "residence", "caste", "religion", "education"])
    ages = {"age": survey.ages["age"], "marriage_age": survey.ages["marriage_from"]}
    return women.assign(education=women["education"].cat.codes, **ages)


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "women.csv")

        def ours(table: pd.DataFrame, design: str) -> Cost:
            table.to_csv(path, index=False)
            return Cost.of(sys.executable, "-c", FIT, path, design)

        first = ours(plain_table("nfhs2", 0), "ever_married")
        second = ours(plain_table("nfhs3", 0), "all_women")
        glm = Cost.of("Rscript", HERE / "baselines/person_years.R", path)
        tenfold = ours(pd.concat(plain_table("nfhs3", seed) for seed in range(10)), "all_women")
    if abs(glm.log_likelihood - second.log_likelihood) > 0.01:
        raise RuntimeError(f"The log-likelihoods differ: {glm!r} in R, {second!r} here.")

    for who, cost, baseline in [
        ("all women", second, f"R glm on person-years: {glm}"),
        ("ever-married", first, "the same, as glm cannot fit this design"),
    ]:
        speed, memory = glm.seconds / cost.seconds, glm.megabytes / cost.megabytes
        yield Row(
            f"{WOMEN:,} synthetic women ({who}), {PARAMETERS} parameters",
            baseline,
            f"{cost}: {speed:.0f}×, in 1/{memory:.0f} of the memory",
            "20×, in 1/5",
            speed >= 20 and memory >= 5,
        )
    # Wall time includes the system's mapping of fresh memory, which a virtual machine makes slow.
    for clock, few, many in [
        ("user CPU time", second.user_seconds, tenfold.user_seconds),
        (f"wall time, in {tenfold.megabytes:,.0f} MB", second.seconds, tenfold.seconds),
    ]:
        yield Row(
            f"{10 * WOMEN:,} synthetic women, {clock}",
            f"a tenth as many: {few:.2f} s",
            f"{many:.2f} s: {many / few:.1f} times as long",
            "at most 10 times",
            many <= 10 * few,
        )
