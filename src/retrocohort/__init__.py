"""Event rates from cross-sectional surveys of all women, of the ever-married, or both.

>>> import retrocohort as rc
>>> women = [rc.read_survey("IAIR42FL.DTA"), rc.read_survey("IAIR52FL.DTA")]  # doctest: +SKIP
>>> rc.fit(women, "residence + education").summary()  # doctest: +SKIP
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from retrocohort.errors import FitError, InputError, RetrocohortError, RetrocohortWarning
    from retrocohort.incidence.fitting import fit
    from retrocohort.incidence.nonparametric import nonparametric
    from retrocohort.incidence.saving import load_fit
    from retrocohort.surveys.reading import read_survey

__version__ = "0.1.0"
__all__ = [
    "FitError",
    "InputError",
    "RetrocohortError",
    "RetrocohortWarning",
    "fit",
    "load_fit",
    "nonparametric",
    "read_survey",
]

# Imported on first use, so that `retrocohort --help` and the Snakefile load no numerics.
_HOMES = {
    "fit": "incidence.fitting",
    "load_fit": "incidence.saving",
    "nonparametric": "incidence.nonparametric",
    "read_survey": "surveys.reading",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'retrocohort' has no attribute {name!r}")
    return getattr(import_module(f"retrocohort.{_HOMES.get(name, 'errors')}"), name)


def __dir__() -> list[str]:
    return __all__
