import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import retrocohort as rc
from retrocohort.study.paper import study
from tests.made_up import BANDS, both_designs, women


def test_fit_then_predict(command, tmp_path):
    tables = both_designs(whole_years=True)
    files = [tmp_path / "one.csv", tmp_path / "two.csv"]
    for table, file in zip(tables, files, strict=True):
        table.to_csv(file, index=False)
    out, formula = tmp_path / "out", "x * group"
    done = command("fit", *files, "--formula", formula, "--bands", "12,16,20,50", "--out", out)
    assert done.status == 0
    assert "Rate ratio" in done.out and "(surveys agree)" in done.out
    fit = rc.fit(tables, formula, bands=BANDS)
    written = pd.read_csv(out / "coefficients.csv")
    assert list(written["term"][:4]) == ["[12, 16)", "[16, 20)", "[20, 50)", "x"]
    np.testing.assert_allclose(written[["estimate", "std_error"]].T, [fit.estimate, fit.std_error])
    saved = json.loads((out / "fit.json").read_text())
    assert (saved["converged"], saved["n_used"], saved["excluded"]) == (True, fit.n_read, {})
    assert {x.stem for x in out.glob("*.pdf")} == {"baseline", "forest", "by_survey", "checks"}

    done = command("predict", out, "--set", "x=1", "--set", "group=B", "--ages", "18", "--out", out)
    assert "Median age" in done.out
    expected = fit.predict({"x": 1, "group": "b"}, [18])
    np.testing.assert_allclose(pd.read_csv(out / "predictions.csv"), expected)
    assert (out / "fit.json").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--formula", "incme"], "Did you mean 'income'"),
        (["--formula", "C(income)"], "the limit"),
        (["--weights", "income"], "negative in row"),
        (["--bands", "12;15"], "commas"),
        (["--formula", "group", "--reference", "group=z"], "no level 'z'"),
    ],
)
def test_bad_input_ends_with_status_2_and_nothing_written(command, tmp_path, flags, message):
    women().to_csv(tmp_path / "women.csv", index=False)
    done = command("fit", tmp_path / "women.csv", *flags, "--out", tmp_path / "out")
    assert done.status == 2
    assert message in done.err
    assert [path.name for path in tmp_path.iterdir()] == ["women.csv"]


def test_a_search_that_fails_is_not_a_result(command, tmp_path, monkeypatch):
    monkeypatch.setattr("retrocohort.estimation.optimiser._HALVINGS", 0)
    women().to_csv(tmp_path / "women.csv", index=False)
    done = command("fit", tmp_path / "women.csv", "--formula", "x", "--out", tmp_path / "out")
    assert (done.status, done.out) == (1, "")
    assert "did not converge" in done.err
    assert not (tmp_path / "out").exists()


def test_simulate_writes_the_data_of_that_very_replicate(command, tmp_path):
    assert command("simulate", "--replicate", 17, "--set", "g=1", "--out", tmp_path).status == 0
    files = [tmp_path / "ever_married.csv", tmp_path / "all_women.csv"]
    fit = rc.fit(files, "x + before(school_leaving_age)", bands=[12, 40])
    in_study = study.run({"g": 1}, 2020, range(10, 20)).values[7, 0, :, 0]
    np.testing.assert_allclose(fit.estimate, in_study, atol=1e-8)
    assert fit.synthetic


def test_help_and_settings_import_no_numerics():
    code = (
        "import sys, retrocohort.config.workflow, retrocohort.cli.main as cli; cli._parser();"
        "print({'numpy', 'pandas', 'matplotlib', 'snakemake'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_misspelt_flag_gets_the_near_one(command):
    done = command("fit", "a.csv", "--weight", "w", "--out", "b")
    assert done.status == 2 and "Did you mean '--weights'" in done.err
