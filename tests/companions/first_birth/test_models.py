import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from retrocohort import InputError
from retrocohort.companions.first_birth import Waits, probabilities, simulate
from retrocohort.companions.first_birth.models import MODELS
from retrocohort.companions.first_birth.search import log_likelihood

YEARS = np.arange(8.0)
rates = st.floats(0.05, 3)


def shares(survival):
    return -np.diff(survival) / (1 - survival[-1])


@given(rates, rates, st.floats(0, 1))
def test_probabilities_follow_the_survival_functions(u, v, theta):
    def ours(model, **parameters):
        return probabilities(model, parameters, YEARS, truncation=7)

    rate = u + v
    weight = theta * rate / v
    mixed = weight * np.exp(-u * YEARS) + (1 - weight) * np.exp(-rate * YEARS)
    tied = (1 + theta * u * YEARS) * np.exp(-u * YEARS)
    slope = (v - u) / 7
    assert ours("I", **{"lambda": u}) == pytest.approx(shares(np.exp(-u * YEARS)))
    assert ours("II", alpha=u, beta=v) == pytest.approx(shares((1 + YEARS / v) ** -u))
    linear = np.exp(-u * YEARS - slope * YEARS**2 / 2)
    assert ours("III", a=u, b=slope) == pytest.approx(shares(linear))
    assert ours("IV", mu=u, theta=theta, **{"lambda": rate}) == pytest.approx(shares(mixed))
    assert ours("IV", mu=u, theta=theta, **{"lambda": u}) == pytest.approx(shares(tied))


def test_model_iv_with_the_faster_rate_first():
    mu, rate, theta = 2.39, 0.487, 0.237
    weight = theta * rate / (rate - mu)
    survival = weight * np.exp(-mu * YEARS) + (1 - weight) * np.exp(-rate * YEARS)
    ours = probabilities("IV", {"mu": mu, "lambda": rate, "theta": theta}, [*YEARS, math.inf])
    assert ours == pytest.approx(-np.diff([*survival, 0]))


@pytest.mark.parametrize("truncation", [7, math.inf])
@pytest.mark.parametrize("name", MODELS)
def test_density_integrates_to_the_class_probability(name, truncation):
    model = MODELS[name](truncation)
    point = np.array([0.5, 0.4, 0.6])[: len(model.parameters)]
    area, _ = quad(lambda x: np.exp(model.log_probability(point, *np.full((2, 1), x)))[0], 1, 3)
    assert np.log(area) == pytest.approx(model.log_probability(point, YEARS[1:2], YEARS[3:4])[0])


@pytest.mark.parametrize("point", [[0.5, 0.4, 0.6], [1e-4, 2e-4, 0.3]], ids=["inside", "series"])
@pytest.mark.parametrize("name", MODELS)
def test_gradient_against_differences(name, point):
    model = MODELS[name](7)
    point = np.array(point[: len(model.parameters)])
    counts = Waits.from_counts(YEARS[:-1], YEARS[1:], [9, 7, 5, 0, 3, 2, 1])
    for waits in counts, Waits.from_durations([0.1, 0.7, 2.2, 6.5], truncation=7):
        differences = [
            log_likelihood(model, waits, point + h)[0] - log_likelihood(model, waits, point - h)[0]
            for h in 1e-6 * np.eye(point.size)
        ]
        gradient = log_likelihood(model, waits, point)[1]
        assert gradient == pytest.approx(np.array(differences) / 2e-6, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize(
    ("model", "parameters", "message"),
    [
        ("V", {}, "no model"),
        ("II", {"alpha": 1}, "needs a value for beta"),
        ("I", {"lambda": -1}, "not defined"),
        ("III", {"a": 0.1, "b": -0.1}, "not defined"),
        ("IV", {"mu": 1, "lambda": 2, "theta": 1.5}, "not defined"),
    ],
)
def test_bad_parameters(model, parameters, message):
    with pytest.raises(InputError, match=message):
        simulate(model, parameters, 10, truncation=7)
