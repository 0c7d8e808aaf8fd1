"""The wait from marriage to first conception: Models I-IV of Tanti and Singh.

>>> from retrocohort.companions import first_birth
>>> waits = first_birth.Waits.from_counts(range(4), range(1, 5), [800, 400, 200, 100])
>>> first_birth.compare(waits).ranking().loc[0, "model"]
'I'
"""

from retrocohort.companions.first_birth.distribution import probabilities, simulate
from retrocohort.companions.first_birth.fitting import Comparison, FirstBirthFit, compare, fit
from retrocohort.companions.first_birth.reading import read_waits
from retrocohort.companions.first_birth.waits import Waits

__all__ = [
    "Comparison",
    "FirstBirthFit",
    "Waits",
    "compare",
    "fit",
    "probabilities",
    "read_waits",
    "simulate",
]
