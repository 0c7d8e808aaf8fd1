import json

import pandas as pd

from retrocohort.companions.multiprocess import steele_model
from retrocohort.config.multiprocess import model_from


def test_multiprocess_rules_and_study(snakemake, tmp_path):
    small = {"parameters": {"n_women": 300}}
    config = {
        "companions": {"multiprocess": small | {"nodes": 128}},
        "studies": {"multiprocess": small | {"replicates": 2}},
    }
    snakemake(tmp_path, config, "multiprocess", "results/studies/multiprocess/summary.csv")

    report = tmp_path / "results/multiprocess/report"
    contents = json.loads((report / "contents.json").read_text())
    assert [verdict["status"] for verdict in contents["verdicts"]] == ["not compared", "differs"]
    assert contents["synthetic"] and {"effects.png", "episodes.csv"} <= set(contents["files"])
    assert model_from(report / "model.yaml") == steele_model()
    assert json.loads((report / "fit.json").read_text())["integration"]["nodes"] == 128

    summary = pd.read_csv(tmp_path / "results/studies/multiprocess/summary.csv")
    assert list(summary["estimator"].unique()) == ["joint", "separate"]
    lambdas = summary[summary["parameter"].str.contains("lambda")]
    assert list(lambdas["truth"]) == [-0.4, -0.3, 0.3] * 2
    assert (lambdas["n_ok"] == 2).all() and (lambdas["bias"].abs() < 0.7).all()
