"""Whole fits: the structural model, boundaries, and models that must be refused."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from retrocohort import FitError, InputError, RetrocohortWarning
from retrocohort.companions.multiprocess import (
    fit_multiprocess,
    simulate,
    steele_model,
    true_values,
)
from retrocohort.config.multiprocess import model_from

pytestmark = pytest.mark.filterwarnings("ignore::retrocohort.RetrocohortWarning")

SHARED = "degree + one_child + more_children"
LAMBDA = "marital_conception: lambda(separation)"


def test_the_shipped_model_is_steeles():
    assert model_from(Path(__file__).parents[3] / "config/examples/steele.yaml") == steele_model()


def test_five_equations_recover_the_truth():
    fit = fit_multiprocess(simulate(3, n_women=1500), steele_model(), refine=False)
    truth = pd.Series(true_values())
    assert list(fit.estimate.index) == list(truth.index)
    z = ((fit.estimate - truth) / fit.std_error).dropna()
    assert len(z) >= 39 and z.abs().max() < 3.5 and 0.3 < (z**2).mean() < 2.5
    assert fit.overidentification[["equation", "df"]].to_numpy().tolist() == [
        ["marital_conception", 1]
    ]


def test_exact_identification_follows_equation_10(histories, part):
    names = ["dissolution", "marriage", "cohabiting_conception"]
    fit = fit_multiprocess(histories, part(**{x: {} for x in names}), nodes=125, refine=False)
    reduced = fit.reduced_form

    def by_hand(x):
        lambdas = np.array(
            [
                x["cohabiting_conception: rent"] / x["dissolution: rent"],
                x["cohabiting_conception: tax_gain"] / x["marriage: tax_gain"],
            ]
        )
        weights = np.array([*-lambdas, 1])
        sd = np.array([x[f"sd({name})"] for name in names])
        upper = np.array([[x.get(f"corr({one}, {other})", 0) for other in names] for one in names])
        omega_v = (np.eye(3) + upper + upper.T) * np.outer(sd, sd)
        values = {
            f"cohabiting_conception: {term}": weights @ [x[f"{name}: {term}"] for name in names]
            for term in ("duration 0-1", "duration 2+", "degree", "one_child", "more_children")
        }
        values["sd(cohabiting_conception)"] = own = np.sqrt(weights @ omega_v @ weights)
        for k, name in enumerate(names[:2]):
            values[f"cohabiting_conception: lambda({name})"] = lambdas[k]
            values[f"corr({name}, cohabiting_conception)"] = weights @ omega_v[k] / own / sd[k]
        return pd.Series(values)

    expected, steps = by_hand(reduced.estimate), 1e-6 * np.eye(len(reduced.estimate))
    slopes = np.array([by_hand(reduced.estimate + step) - expected for step in steps]) / 1e-6
    errors = np.sqrt(np.diag(slopes.T @ reduced.covariance.to_numpy() @ slopes))
    assert list(fit.estimate[expected.index]) == pytest.approx(list(expected), abs=1e-6)
    assert list(fit.std_error[expected.index]) == pytest.approx(errors, rel=1e-3)
    sd, error = expected["sd(cohabiting_conception)"], fit.std_error["sd(cohabiting_conception)"]
    assert fit.effects_covariance.iloc[2, 2] == pytest.approx(sd**2)
    assert fit.effects_covariance_se.iloc[2, 2] == pytest.approx(2 * sd * error)
    assert fit.overidentification.empty


@pytest.fixture(scope="module")
def marital(part):
    return part(separation={}, marital_conception={})


def test_a_direct_effect_fails_the_test_of_overidentification(marital):
    records = simulate(1, n_women=800, direct_effect=0.8)
    with pytest.warns(RetrocohortWarning, match="disagree about λ"):
        fit = fit_multiprocess(records, marital, refine=False)
    assert fit.overidentification["p_value"].item() < 0.001


def test_weak_instruments_get_a_fieller_interval(marital):
    records = simulate(1, n_women=500, instrument_scale=0.05)
    with pytest.warns(RetrocohortWarning, match="are weak"):
        fit = fit_multiprocess(records, marital, refine=False)
    row, about = fit.summary().set_index("term").loc[LAMBDA], fit.instruments().iloc[0]
    assert about["weak"] and about["instruments"] == "law_reformed, divorce_cost"
    assert (row["lower"], row["upper"]) == (about["fieller_lower"], about["fieller_upper"])
    assert np.isinf(row["upper"] - row["lower"]) and np.isnan(row["p_value"])


def test_the_refinement_is_the_change_in_a_second_fit(histories, marital):
    with pytest.warns(RetrocohortWarning, match="Fit with more nodes"):
        coarse = fit_multiprocess(histories, marital, nodes=9)
    fine = fit_multiprocess(histories, marital, nodes=36, refine=False)
    assert (coarse.integration.nodes, coarse.integration.refined_nodes) == (9, 36)
    moved = fine.estimate - coarse.estimate
    assert moved.abs().max() > 0.01
    assert list(coarse.integration.shift) == pytest.approx(list(moved), abs=3e-3)


@pytest.mark.parametrize("unit", [1e-4, 1e5])
def test_the_order_of_rows_and_the_units_do_not_matter(histories, part, unit):
    model = part(separation={"formula": "divorce_cost"})
    records = histories.query("state == 'marriage'")
    other = records.sample(frac=1, random_state=0)
    other["divorce_cost"] = unit * (other["divorce_cost"] + 2000)
    fits = [fit_multiprocess(x, model, refine=False) for x in (records, other)]
    first, second = (fit.estimate["separation: divorce_cost"] for fit in fits)
    assert first == pytest.approx(unit * second, rel=1e-4)
    assert fits[0].log_likelihood == pytest.approx(fits[1].log_likelihood)


def trials(**outcomes):
    """Records of one period each, from person × period arrays of outcomes."""
    person, start = np.indices(next(iter(outcomes.values())).shape).reshape(2, -1)
    columns = {name: values.ravel() for name, values in outcomes.items()}
    return pd.DataFrame({"person": person, "start": start, "end": start + 1, **columns})


TWO = {"equations": {"a": {"process": "a"}, "b": {"process": "b"}}}


def test_a_variance_at_zero():
    rng = np.random.default_rng(0)
    same = np.tile([1, 0, 0, 0, 1, 0, 0, 0], (200, 1))
    varied = rng.random((200, 8)) < expit(rng.normal(size=(200, 1)))
    with pytest.warns(RetrocohortWarning, match=r"boundary, zero: sd\(a\)"):
        fit = fit_multiprocess(trials(a=same, b=varied), TWO)
    assert fit.estimate["a: Intercept"] == pytest.approx(np.log(1 / 3))
    assert fit.std_error["a: Intercept"] == pytest.approx(1 / np.sqrt(1600 * 3 / 16))
    assert np.isnan([fit.std_error["sd(a)"], fit.estimate["corr(a, b)"]]).all()
    assert fit.estimate["sd(b)"] == pytest.approx(1, abs=0.3)


def test_a_correlation_at_minus_one():
    rng = np.random.default_rng(0)
    varied = rng.random((200, 8)) < expit(rng.normal(size=(200, 1)))
    with pytest.warns(RetrocohortWarning, match="correlations are at their boundary"):
        fit = fit_multiprocess(trials(a=varied, b=~varied), TWO)
    assert fit.estimate["corr(a, b)"] == pytest.approx(-1, abs=1e-4)
    assert np.isnan(fit.std_error["corr(a, b)"])


def test_a_covariate_that_rules_the_event_out_has_no_estimate():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(50, 6))
    with pytest.raises(FitError):
        fit_multiprocess(trials(outcome=x > 0, x=x), {"equations": {"y": {"formula": "x"}}})


def test_one_period_each_cannot_show_a_random_effect():
    with pytest.raises(InputError, match="for more than one period"):
        fit_multiprocess(trials(outcome=np.eye(9, 1)), {"equations": {"y": {}}})


def test_people_who_always_or_never_have_the_event_give_no_estimate():
    outcome = np.repeat([[0], [1]], 30, axis=0).repeat(5, axis=1)
    with pytest.raises(FitError):
        fit_multiprocess(trials(outcome=outcome), {"equations": {"y": {}}})


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"separation": {"formula": SHARED}, "marital_conception": {}}, "there is no instrument"),
        (
            {"separation": {"formula": "duration", "bands": [0, 5]}, "marital_conception": {}},
            "there is no instrument",
        ),
        (
            {"dissolution": {}, "marriage": {"formula": "rent"}, "cohabiting_conception": {}},
            "cannot tell them apart",
        ),
        ({"separation": {"bands": [0, 40]}}, r"no period at risk with 'duration 40\+'"),
        ({"separation": {"formula": "degree + I(1 - degree)"}}, "cannot be told apart"),
        ({"marital_conception": {}}, "'separation', which is no equation"),
        ({"separation": {"hazards": ["separation"]}}, "chains are not supported"),
        ({"separation": {"bands": [1, 2]}}, "must start at 0"),
        ({"separation": {"event": "none"}}, "means no event"),
        ({"dissolution": {}, "marriage": {"event": "separation"}}, "keep one of them"),
    ],
)
def test_models_that_are_refused(histories, part, changes, message):
    with pytest.raises(InputError, match=message):
        fit_multiprocess(histories.query("person <= 300"), part(**changes))
