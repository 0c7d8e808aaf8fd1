"""Minimum distance and Fieller sets, against closed forms, a general optimiser and simulation."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.stats import chi2

from retrocohort.companions.multiprocess.instruments import Restrictions

CRITICAL = chi2.ppf(0.95, 1)


def restrictions(estimate, covariance, instruments):
    """`estimate` is γ and then each α, with an element for each instrument."""
    picks = np.eye(len(estimate)).reshape(-1, instruments, len(estimate))
    return Restrictions(picks, np.array(estimate, dtype=float), covariance)


def some_covariance(size, scale):
    root = np.random.default_rng(size).normal(size=(size, 2 * size))
    return scale**2 * root @ root.T / (2 * size)


@given(st.floats(-2, 2), st.floats(0.02, 2), st.floats(-0.8, 0.8))
@example(1, 0.02, 0)  # a gap that is tiny beside the standard error
def test_one_instrument_gives_the_ratio_and_fiellers_quadratic(gamma, alpha, correlation):
    v = 0.04 * np.array([[1, correlation], [correlation, 1]])
    given = restrictions([gamma, alpha], v, 1)
    lambdas, distance = given.minimum_distance()
    assert (lambdas[0], distance) == pytest.approx((gamma / alpha, 0), abs=1e-6)
    slopes = np.array([1 / alpha, -gamma / alpha**2])
    variance = given.constrained(lambdas)[1][-1, -1]
    assert variance == pytest.approx(slopes @ v @ slopes)
    assert given.strength(0) == pytest.approx(alpha**2 / 0.04, rel=1e-4)

    a, b = alpha**2 - CRITICAL * v[1, 1], gamma * alpha - CRITICAL * v[0, 1]
    roots = np.roots([a, -2 * b, gamma**2 - CRITICAL * v[0, 0]])
    expected = sorted(roots[np.isreal(roots)].real)
    if a < 0:
        expected = [-np.inf, *expected, np.inf]
    found = given.fieller(0, lambdas[0], np.sqrt(variance), 0.95)
    assert list(np.ravel(found)) == pytest.approx(expected, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize(
    "estimate, instruments",
    [([0.3, -0.1, 0.6, -0.5], 2), ([0.2, 0.1, -0.3, 0.7, 0.1, -0.4, 0.0, 0.6, 0.3], 3)],
)
def test_minimum_distance_is_generalised_least_squares(estimate, instruments):
    covariance = some_covariance(len(estimate), 0.08)
    weight, n = np.linalg.inv(covariance), len(estimate) // instruments - 1

    def implied(free):
        return np.concatenate([free[-n:] @ free[:-n].reshape(n, -1), free[:-n]])

    def distance(free):
        return (implied(free) - estimate) @ weight @ (implied(free) - estimate)

    best = minimize(distance, [*estimate[instruments:], *[0] * n], tol=1e-10)
    steps = 1e-6 * np.eye(best.x.size)
    slopes = np.array([implied(best.x + h) - implied(best.x - h) for h in steps]) / 2e-6

    given = restrictions(estimate, covariance, instruments)
    lambdas, statistic = given.minimum_distance()
    point, joint = given.constrained(lambdas)
    assert statistic == pytest.approx(best.fun, abs=1e-7)
    assert point == pytest.approx([*implied(best.x), *best.x[-n:]], abs=1e-5)
    expected = np.linalg.inv(slopes @ weight @ slopes.T)
    assert joint[instruments:, instruments:] == pytest.approx(expected, abs=1e-6)


def test_the_test_holds_its_size_and_has_power():
    truth, covariance = np.array([-0.24, 0.2, 0.6, -0.5]), some_covariance(4, 0.05)
    draws = np.random.default_rng(0).multivariate_normal(truth, covariance, 1000)

    def rejected(estimates):
        tests = [restrictions(x, covariance, 2).minimum_distance()[1] for x in estimates]
        return np.mean(np.array(tests) > CRITICAL)

    assert rejected(draws) == pytest.approx(0.05, abs=0.02)
    assert rejected(draws[:50] + np.array([0.4, 0, 0, 0])) > 0.9


def test_two_hazards_with_like_instruments_are_weak_although_each_is_strong():
    covariance = 0.05**2 * np.eye(6)
    apart = restrictions([0.1, 0.1, 0.5, 0.0, 0.0, 0.5], covariance, 2)
    alike = restrictions([0.1, 0.1, 0.5, 0.45, 0.45, 0.5], covariance, 2)
    assert apart.strength(0) == pytest.approx(100, rel=1e-3)
    assert alike.strength(0) < 2


def test_instruments_that_disagree_do_not_trap_the_search():
    gamma, alpha, errors = np.array([-0.2, 0.4]), np.array([-0.3, -0.2]), [0.05, 0.1, 0.1, 0.05]
    top, bottom = np.square(errors).reshape(2, 2)
    found = Restrictions(np.eye(4).reshape(2, 2, 4), np.r_[gamma, alpha], np.diag([*top, *bottom]))
    line = np.linspace(-10, 10, 20_001)[:, None]
    distance = ((gamma - line * alpha) ** 2 / (top + line**2 * bottom)).sum(axis=1)
    lambdas, least = found.minimum_distance()
    assert (*lambdas, least) == pytest.approx((*line[distance.argmin()], distance.min()), abs=1e-3)
