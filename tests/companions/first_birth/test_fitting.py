import math

import numpy as np
import pandas as pd
import pytest

from retrocohort import FitError, InputError
from retrocohort.companions.first_birth import (
    Waits,
    compare,
    fit,
    probabilities,
    read_waits,
    simulate,
)
from retrocohort.companions.first_birth.fitting import pearson

TRUTH = {
    "I": {"lambda": 0.6},
    "II": {"alpha": 1.6, "beta": 1.1},
    "III": {"a": 0.25, "b": 0.11},
    "IV": {"mu": 0.45, "lambda": 2.5, "theta": 0.5},
}


def yearly(counts):
    return Waits.from_counts(range(len(counts)), range(1, len(counts) + 1), counts)


@pytest.mark.parametrize("truncation", [7, math.inf])
@pytest.mark.parametrize("grouped", [True, False], ids=["grouped", "exact"])
@pytest.mark.parametrize("model", TRUTH)
def test_recovers_the_truth(model, grouped, truncation):
    durations = simulate(
        model, TRUTH[model], 200_000 if grouped else 8000, truncation=truncation, seed=1
    )
    limits = np.r_[0:7, truncation]
    waits = Waits.from_durations(durations, truncation=truncation)
    if grouped:
        waits = Waits.from_counts(limits[:-1], limits[1:], np.histogram(durations, limits)[0])
    fitted = fit(waits, model)
    for term, truth in TRUTH[model].items():
        assert abs(fitted.estimate[term] - truth) < 3.5 * fitted.std_error[term] < 0.6 * truth
    assert fitted.goodness()["p_value"] > 0.001


def test_exponential_has_its_closed_form():
    durations = np.array([0.2, 0.5, 1.1, 1.7, 4.0])
    fitted = fit(Waits.from_durations(durations), "I")
    rate = 1 / durations.mean()
    assert fitted.estimate["lambda"] == pytest.approx(rate)
    assert fitted.std_error["lambda"] == pytest.approx(rate / math.sqrt(5))
    goodness = fitted.goodness()
    assert goodness["aic"] == pytest.approx(2 - 10 * (math.log(rate) - 1))
    assert goodness["aicc"] == pytest.approx(goodness["aic"] + 4 / 3)


def test_standard_errors_against_r(rscript):
    counts = [1751, 606, 230, 152, 84, 33, 27]
    theirs = rscript(
        f"""n <- c{tuple(counts)}
        f <- function(p) {{ w <- p[3] * p[2] / (p[2] - p[1])
          s <- w * exp(-p[1] * 0:7) + (1 - w) * exp(-p[2] * 0:7)
          -sum(n * log(-diff(s) / (1 - s[8]))) }}
        p <- optim(c(0.5, 1.5, 0.3), f, control = list(reltol = 1e-15, maxit = 5000))$par
        cat(p, sqrt(diag(solve(optimHess(p, f, control = list(ndeps = rep(1e-4, 3)))))))"""
    )
    fitted = fit(yearly(counts), "IV")
    ours = [*fitted.estimate, *fitted.std_error]
    assert ours == pytest.approx([float(x) for x in theirs.split()], rel=1e-3)


def test_design_based_error_against_r(rscript, tmp_path):
    random = np.random.default_rng(3)
    cluster = np.repeat(np.arange(40), 10)
    women = pd.DataFrame(
        {"cluster": cluster, "stratum": cluster % 4, "w": random.uniform(1, 4, 400)}
    )
    women["duration"] = random.exponential(random.gamma(4, 0.4, 40)[cluster])
    women.to_csv(tmp_path / "women.csv")
    theirs = rscript(
        f"""d <- svydesign(~cluster, strata = ~stratum, weights = ~w,
                           data = read.csv("{tmp_path / "women.csv"}"))
        r <- svycontrast(svymean(~duration, d), quote(1 / duration)); cat(coef(r), SE(r))""",
        "survey",
    )
    waits = read_waits(women, weights="w", cluster="cluster", strata="stratum")[()]
    fitted = fit(waits, "I")
    ours = [*fitted.estimate, *fitted.std_error]
    assert ours == pytest.approx([float(x) for x in theirs.split()], rel=1e-5)


def test_copies_of_each_woman_add_no_evidence():
    women = pd.DataFrame({"duration": simulate("I", TRUTH["I"], 400, seed=2), "id": range(400)})
    once = fit(read_waits(women)[()], "I").goodness(0)
    thrice = fit(
        read_waits(pd.concat([women] * 3, ignore_index=True), cluster="id")[()], "I"
    ).goodness(0)
    assert thrice["design_effect"] == pytest.approx(3, rel=0.01)
    assert thrice["p_value"] == pytest.approx(once["p_value"], abs=0.01)


@pytest.mark.parametrize(
    ("model", "counts", "boundary", "without_error"),
    [
        ("I", [10, 12, 14, 16], "λ → 0", ["lambda"]),
        ("II", [864, 591, 284, 148, 89, 33, 22], "Model I", ["alpha", "beta", "var_lambda"]),
        ("III", [5, 60, 90, 50, 15, 3, 0], "a = 0", ["a"]),
        ("IV", [640, 320, 160, 80, 40, 20, 10], "Model I", ["mu", "theta"]),
        ("IV", [199, 196, 133, 101, 85, 35, 20], "μ = λ", ["mu", "lambda", "theta"]),
        ("IV", [500, 408, 224, 134, 108, 63, 27], "θ = 1", ["theta"]),
        ("IV", [350, 151, 60, 25, 15, 15, 8], "μ → 0", ["mu", "theta"]),
        ("IV", [2000, 320, 160, 80, 40, 20, 10], "λ → ∞", ["lambda"]),
    ],
)
def test_boundaries_are_results(model, counts, boundary, without_error):
    fitted = fit(yearly(counts), model)
    assert boundary in fitted.boundary
    assert fitted.std_error.index[fitted.std_error.isna()].tolist() == without_error
    assert all(fitted.reasons[term].startswith("No standard error") for term in without_error)
    assert fitted.expected()["expected"].sum() == pytest.approx(sum(counts))
    assert fitted.log_likelihood >= fit(yearly(counts), "I").log_likelihood - 1e-6


def test_model_iv_says_when_it_is_nearly_exponential():
    truth = {"mu": 0.45, "lambda": 2.5, "theta": 0.8}  # θλ / (λ − μ) is 0.98
    fitted = fit(Waits.from_durations(simulate("IV", truth, 3000, seed=1)), "IV")
    assert "far from these" in fitted.reasons["theta"]
    assert not fit(Waits.from_durations(simulate("IV", TRUTH["IV"], 3000, seed=1)), "IV").reasons


def test_no_point_of_a_grid_beats_model_iv():
    counts = np.array([389, 256, 136, 74, 37, 35, 21])  # Karnataka, which has two maxima
    mu, gap, theta = np.meshgrid(
        np.geomspace(0.005, 2, 80), np.geomspace(0.01, 30, 80), np.linspace(0, 1, 41)
    )
    weight, years = (theta * (mu + gap) / gap)[..., None], np.arange(8)
    survival = np.exp(-mu[..., None] * years) * (
        weight + (1 - weight) * np.exp(-gap[..., None] * years)
    )
    best = (np.log(-np.diff(survival) / (1 - survival[..., -1:])) @ counts).max()
    assert best <= fit(yearly(counts), "IV").log_likelihood < best + 0.1


def test_ranking_puts_the_true_model_first_and_keeps_failures():
    counts = 5000 * probabilities("III", TRUTH["III"], [0, 2, 4, 7], truncation=7)
    ranking = compare(Waits.from_counts([0, 2, 4], [2, 4, 7], counts)).ranking()
    assert ranking["model"].tolist() == ["III", "I", "II", "IV"]
    assert ranking["note"].iloc[-1].startswith("Not fitted") and ranking["rank"].isna().iloc[-1]


def test_pooling():
    assert pearson([10, 6, 3, 1], [12, 4, 3, 1], 5) == (pytest.approx(4 / 12 + 4 / 8), 2)
    assert pearson([2, 8, 10], [1, 9, 10], 5) == (0, 2)


def test_hopeless_data():
    with pytest.raises(FitError, match="unbounded"):
        fit(Waits.from_durations([0, 0.5, 1.2, 2.1, 3.3]), "II")
    with pytest.raises(FitError, match="No model"):
        compare(yearly([30, 0, 0]))
    with pytest.raises(InputError, match="not below the truncation"):
        Waits.from_durations([1, 8], truncation=7)
