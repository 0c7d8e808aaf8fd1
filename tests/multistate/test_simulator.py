import numpy as np
import pytest
from scipy.integrate import quad_vec
from scipy.linalg import expm
from scipy.optimize import fsolve

from retrocohort.multistate.simulator import cohorts, initial_state, intensities, simulate
from retrocohort.study.paper import study


def occupancy(scenario, x, start, end):
    """The chance of each state, averaged over times from start to end."""
    first, rates = initial_state(scenario, x), intensities(scenario, x)
    return quad_vec(lambda t: first @ expm(rates * t), start, end)[0] / (end - start)


def expected_sizes(scenario):
    states = 2500 * (occupancy(scenario, 0, 0, 28) + occupancy(scenario, 1, 0, 28)) / 2
    return np.array([states[[1, 3]].sum(), states[:4].sum()])


def test_the_matrix_is_the_papers():
    m, b, c, s, r, d, g = values = (-1, 0.2, -0.4, -2, -3, 0.7, 0.9)
    rates = intensities(study.scenario(dict(zip("mbcsrdg", values, strict=True))), 1)
    moves = {(1, 2): m + c, (1, 3): s, (2, 4): s + d, (3, 4): m}
    moves |= {(1, 5): r + c, (2, 5): r + c + g, (3, 5): r, (4, 5): r + g}
    assert np.count_nonzero(rates > 0) == len(moves)
    for (source, target), log_rate in moves.items():
        assert rates[source - 1, target - 1] == pytest.approx(np.exp(log_rate + b))


@pytest.mark.parametrize("changes", [{}, {"d": 1, "g": 1}, {"d": -1, "g": 2, "r": -3, "c": 0.8}])
def test_state_occupancy_is_the_matrix_exponential(changes):
    scenario = study.scenario(changes)
    women, alive = simulate(scenario, 600_000, np.random.default_rng(1))
    state = (women.marriage < women.survey) + 2 * (women.school_leaving < women.survey)
    state = np.where(alive, state, 4)
    for x in (0, 1):
        for start, end in [(0, 2), (2, 7), (7, 28)]:
            chosen = state[(women.x == x) & (women.survey >= start) & (women.survey < end)]
            expected = chosen.size * occupancy(scenario, x, start, end)
            assert (abs(np.bincount(chosen, minlength=5) - expected) < 4 * expected**0.5).all()


def test_s_and_r_follow_from_the_printed_cohort_sizes():
    def misfit(values):
        return expected_sizes(study.scenario({"s": values[0], "r": values[1]})) - [1864, 2229]

    np.testing.assert_allclose(fsolve(misfit, [-1, -4]), [-1.492, -5.001], atol=5e-4)
    np.testing.assert_allclose(expected_sizes(study.defaults), [1863.6, 2228.9], atol=0.05)


def test_simulated_cohorts_have_the_printed_sizes():
    rng = np.random.default_rng(1)
    sizes = [[cohort.x.size for cohort in cohorts(study.defaults, rng)] for _ in range(1000)]
    np.testing.assert_allclose(np.mean(sizes, axis=0), [1864, 2229], atol=3)
