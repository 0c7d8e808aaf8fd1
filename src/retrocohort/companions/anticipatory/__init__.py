"""Bayesian correction of anticipatory covariates (Ghilagaber and Koskinen 2006).

A level reported at the interview, such as education, may have been reached after the event that
it is to explain. `analyse` models the hidden career; docs/anticipatory.md is the manual.
"""

from retrocohort.companions.anticipatory.analyses import Analyses, analyse, analyse_table, tabulate
from retrocohort.companions.anticipatory.simulator import simulate

__all__ = ["Analyses", "analyse", "analyse_table", "simulate", "tabulate"]
