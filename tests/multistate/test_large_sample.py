import numpy as np
import pytest

from retrocohort.errors import InputError
from retrocohort.multistate.large_sample import large_sample_limits
from retrocohort.study.measures import summarise
from retrocohort.study.paper import study


def test_where_the_assumptions_hold_only_naive_is_biased():
    limits = large_sample_limits(m=-1, c=-1.2, s=-2).set_index("estimator")
    valid = limits.drop("naive")
    np.testing.assert_allclose(valid["bias"], 0, atol=1e-6)
    np.testing.assert_allclose(valid["sd"], valid["std_error"], rtol=1e-5)
    np.testing.assert_allclose(valid["coverage"], 0.95, atol=1e-5)
    assert (limits.loc["naive", "bias"].abs() > 0.02).all()


def test_d_alone_leaves_design_ii_unbiased():
    # Survival then differs by schooling only through c, so with negligible deaths nothing selects.
    limits = large_sample_limits(d=1.5, r=-25).set_index(["estimator", "parameter"])
    np.testing.assert_allclose(limits.loc["censored", "bias"], 0, atol=1e-6)
    assert limits.loc[("truncated", "c"), "bias"] > 0.05


@pytest.mark.parametrize(
    "changes", [{"d": 1, "g": 1}, {"d": -1, "g": 0.7, "r": -4, "b": -0.4, "born_to": 1990}]
)
def test_the_simulator_agrees(changes):
    """Within four Monte Carlo standard errors, since there are 72 comparisons."""
    limits = large_sample_limits(**changes)
    simulated = summarise([study.run(changes, 1, range(1, 601))])
    for ours, theirs in [("limit", "mean"), ("sd", "mc_sd")]:
        assert ((limits[ours] - simulated[theirs]).abs() < 4 * simulated[f"{theirs}_mcse"]).all()
    np.testing.assert_allclose(limits["std_error"], simulated["mean_se"], rtol=0.01)
    spread = np.sqrt(limits["coverage"] * (1 - limits["coverage"]) / 600)
    assert ((limits["coverage"] - simulated["coverage"]).abs() < 4 * spread + 0.002).all()


def test_an_unknown_parameter_is_refused():
    with pytest.raises(InputError, match="unknown key 'q'"):
        large_sample_limits(q=1)
