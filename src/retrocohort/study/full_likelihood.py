"""The full likelihood beside the paper's `combined`, on the replicates of the paper's study."""

import warnings
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from retrocohort.config.studies import Scenario
from retrocohort.errors import RetrocohortWarning
from retrocohort.incidence.life_table import LifeTable
from retrocohort.multistate import simulator
from retrocohort.multistate.estimators import Cohorts
from retrocohort.multistate.full import fit_full
from retrocohort.multistate.processes import C_TERM, D_TERM
from retrocohort.multistate.simulator import as_columns, survey_window
from retrocohort.study import paper
from retrocohort.surveys.reading import read_survey
from retrocohort.surveys.survey import Survey

Results = dict[str, tuple[float, float]]


def as_table(cohorts: Cohorts, scenario: Scenario) -> pd.DataFrame:
    """Both cohorts as a user's file would hold them."""
    first = as_columns(cohorts.ever_married, "ever_married", scenario["start_age"])
    second = as_columns(cohorts.all_women, "all_women", scenario["start_age"])
    columns = {name: np.concatenate([first[name], second[name]]) for name in first}
    return pd.DataFrame(columns | {"in_school": np.isnan(columns["school_leaving_age"]) * 1})


def fit_replicate(survey: Survey, scenario: Scenario, g: float) -> Results:
    """The fit that a user would make who knew the death rates, and assumed `g`."""
    start = scenario["start_age"]
    with warnings.catch_warnings(action="ignore", category=RetrocohortWarning):
        fit = fit_full(
            survey,
            "x",
            bands=[start, start + survey_window(scenario)[1]],
            life_table=LifeTable(np.zeros(1), np.exp([scenario["r"]])),
            g=g,
            death_effects={"x": scenario["b"], "in_school": scenario["c"]},
        )
    terms = {"m": fit.estimate.index[0], "b": "marriage: x", "c": C_TERM, "d": D_TERM}
    std_error = fit.std_error
    return {letter: (fit.estimate[term], std_error[term]) for letter, term in terms.items()}


@dataclass(frozen=True)
class _Replicate(Cohorts):
    """Keeps its fits: where g is 0, the two full estimators are one."""

    fits: dict[float, Results] = field(default_factory=dict)

    def full(self, scenario: Scenario, g: float) -> Results:
        if g not in self.fits:
            self.fits[g] = fit_replicate(read_survey(as_table(self, scenario)), scenario, g)
        return self.fits[g]


study = replace(
    paper.study,
    generate=lambda scenario, rng: _Replicate(*simulator.cohorts(scenario, rng)),
    estimators={
        "combined": paper.study.estimators["combined"],
        "full": lambda replicate, scenario: replicate.full(scenario, scenario["g"]),
        "full_g0": lambda replicate, scenario: replicate.full(scenario, 0),
    },
    truth=lambda scenario: {letter: scenario[letter] for letter in "mbcd"},
)
