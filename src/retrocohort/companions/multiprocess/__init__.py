"""Correlated event histories, with structural effects of one hazard on another (Steele 2005)."""

from retrocohort.companions.multiprocess.episodes import person_periods
from retrocohort.companions.multiprocess.fitting import fit_multiprocess
from retrocohort.companions.multiprocess.results import MultiprocessFit
from retrocohort.companions.multiprocess.simulator import simulate, true_values
from retrocohort.config.multiprocess import steele_model

__all__ = [
    "MultiprocessFit",
    "fit_multiprocess",
    "person_periods",
    "simulate",
    "steele_model",
    "true_values",
]
