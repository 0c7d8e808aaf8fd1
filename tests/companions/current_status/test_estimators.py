import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from retrocohort import InputError, RetrocohortWarning
from retrocohort.companions.current_status import StatusTable, life_table, read_status, smam
from retrocohort.companions.current_status.examples import synthetic_breastfeeding

AGES = np.arange(15, 55, 5)
SINGLE = np.array([90, 60, 30, 15, 10, 8, 6, 4])


def row(result, quantity, method="raw"):
    return result.summary().set_index(["quantity", "method"]).loc[quantity, method]


def test_turkey(outside_data):
    result = smam(read_status(outside_data / "current_status/turkey90.dat")[()])
    assert result.estimate("smam") == pytest.approx(25.003883, abs=5e-7)


def test_bangladesh(outside_data):
    file = outside_data / "current_status/bangladesh_breastfeeding.csv"
    with pytest.warns(RetrocohortWarning, match="added up over v702"):
        table = read_status(file, status="stillbr")[()]
    result = life_table(table, started=0.95, knots=[12, 24])
    assert result.estimate("mean") == pytest.approx(22.96359, abs=5e-6)
    assert result.estimate("mean", "spline") == pytest.approx(22.81757, abs=5e-6)
    mean = result.estimate("mean_if_started", "prevalence_incidence")
    assert mean == pytest.approx(23.78018, abs=5e-6)
    assert "starts at age 1" in result.notes[0]


def test_smam_by_hand():
    result = smam(StatusTable.from_counts(AGES, SINGLE, [100] * 8))
    assert result.estimate("years_single") == pytest.approx(10.95)
    assert result.estimate("never_married") == pytest.approx(0.05)
    assert result.estimate("smam") == pytest.approx(15 + (10.95 - 35 * 0.05) / 0.95)
    p = SINGLE[:-1] / 100
    error = 5 * np.sqrt((p * (1 - p) / 100).sum())
    assert row(result, "years_single")["std_error"] == pytest.approx(error)
    shorter = smam(StatusTable.from_counts(AGES[:-1], SINGLE[:-1], [100] * 7))
    assert shorter.estimate("never_married") == pytest.approx(0.06)


def test_an_early_last_age():
    ages = np.arange(15, 50)
    table = StatusTable.from_counts(ages, np.exp(-(ages + 0.5 - 15) / 4))
    truth = 15 + 4 - 7 / np.expm1(7 / 4)  # the mean of an exponential truncated at 7
    assert smam(table, last_age=22).estimate("smam") == pytest.approx(truth, abs=0.03)


def test_proportions_give_estimates_without_errors():
    summary = smam(StatusTable.from_counts(AGES, SINGLE / 100)).summary()
    counted = smam(StatusTable.from_counts(AGES, SINGLE, [100] * 8)).summary()
    assert summary["estimate"].tolist() == pytest.approx(counted["estimate"].tolist())
    assert summary[["std_error", "lower", "upper"]].isna().all(axis=None)


def test_violators_are_pooled_and_classes_stand_at_their_middles():
    result = life_table(StatusTable.from_counts(range(4), [9, 4, 24, 1], [10, 10, 30, 10]))
    monotone = result.curves().query("method == 'monotone'")
    assert monotone["estimate"].tolist() == pytest.approx([0.9, 0.7, 0.7, 0.1])
    assert result.estimate("median", "monotone") == pytest.approx(2.5 + 1 / 3)


def test_no_median_outside_the_table():
    result = life_table(StatusTable.from_counts(range(3), [9, 8, 7], [10] * 3))
    assert "does not fall" in row(result, "median", "monotone")["note"]


@given(st.lists(st.integers(0, 12), min_size=8, max_size=14))
def test_any_counts_give_sane_curves(counts):
    result = life_table(StatusTable.from_counts(range(len(counts)), counts, [12] * len(counts)))
    curves = result.curves()
    assert (np.diff(curves.query("method == 'monotone'")["estimate"]) <= 1e-12).all()
    assert curves["estimate"].between(curves["lower"] - 1e-9, curves["upper"] + 1e-9).all()
    for method in "monotone", "spline", "prevalence_incidence":  # each keeps the total
        assert result.estimate("mean", method) == pytest.approx(sum(counts) / 12, abs=1e-4)


def test_errors_match_the_spread_of_simulated_samples():
    samples = [synthetic_breastfeeding(seed) for seed in range(40)]
    truth = samples[0][1][0].set_index("quantity")["estimate"]
    summary = pd.concat(life_table(table).summary() for table, _ in samples)
    summary["z"] = (summary["estimate"] - summary["quantity"].map(truth)) / summary["std_error"]
    z = summary.groupby(["quantity", "method"])["z"].agg(["mean", "std"])
    assert len(z) == 12 and (z["mean"].abs() < 0.6).all() and z["std"].between(0.65, 1.4).all()


def test_design_based_errors_against_r(rscript, tmp_path):
    random = np.random.default_rng(5)
    cluster = np.repeat(np.arange(60), 40)
    women = pd.DataFrame({"age": random.integers(15, 50, 2400), "cluster": cluster})
    risk = 0.1 + 0.85 * np.exp(-(women["age"] - 15) / random.uniform(3, 9, 60)[cluster])
    women = women.assign(single=1 * (random.random(2400) < risk), stratum=cluster % 5)
    women["w"] = random.uniform(1, 3, 2400)
    women.to_csv(tmp_path / "women.csv")
    theirs = rscript(
        f"""d <- svydesign(~cluster, strata = ~stratum, weights = ~w,
                           data = read.csv("{tmp_path / "women.csv"}"))
        p <- svyby(~single, ~age, d, svymean, covmat = TRUE)
        sum_of <- function(ages) paste0("(", paste0("`", ages, "`", collapse = "+"), ")")
        never <- paste(sum_of(45:49), "/ 5")
        mean <- sprintf("15 + (%s - 35 * %s) / (1 - %s)", sum_of(15:49), never, never)
        r <- svycontrast(p, str2lang(mean))
        basis <- function(x) splines::bs(x, knots = c(20, 30), Boundary.knots = c(15, 49))
        fit <- svyglm(single ~ basis(age), d, family = quasibinomial)
        at <- predict(fit, data.frame(age = 22), type = "response")
        cat(coef(r), SE(r), coef(at), SE(at))""",
        "survey",
    )
    table = read_status(women, weights="w", cluster="cluster", strata="stratum")[()]
    result = smam(table, knots=[20, 30])
    spline = result.curves().query("method == 'spline' and age == 22.5").iloc[0]
    ours = [x[name] for x in (row(result, "smam"), spline) for name in ("estimate", "std_error")]
    assert ours == pytest.approx([float(x) for x in theirs.split()], rel=1e-4)


@pytest.mark.parametrize(
    ("counts", "options", "message"),
    [
        (100 - SINGLE, {}, "rises with age"),
        (0 * SINGLE, {}, "Nobody is single"),
        (SINGLE, {"last_age": 48}, "No class of age ends at 48"),
        (SINGLE, {"knots": [60]}, "strictly between"),
        (SINGLE, {"knots": [20, 25, 30, 35, 40]}, "fewer knots"),
    ],
)
def test_refusals(counts, options, message):
    with pytest.raises(InputError, match=message):
        smam(StatusTable.from_counts(AGES, counts, [100] * 8), **options)
