"""The names of the model's terms."""

from collections.abc import Sequence
from itertools import pairwise


def bands(starts: Sequence[int]) -> list[str]:
    """Each band by the first and last durations in it."""
    if len(starts) == 1:
        return ["Intercept"]
    closed = [f"{a}" if b == a + 1 else f"{a}-{b - 1}" for a, b in pairwise(starts)]
    return [f"duration {span}" for span in [*closed, f"{starts[-1]}+"]]


def within(equation: str, term: str) -> str:
    return f"{equation}: {term}"


def hazard(source: str) -> str:
    """The term whose coefficient is a λ."""
    return f"lambda({source})"


def sd(equation: str) -> str:
    return f"sd({equation})"


def correlation(first: str, second: str) -> str:
    return f"corr({first}, {second})"
