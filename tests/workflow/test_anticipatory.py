import json

import pandas as pd


def test_anticipatory_rules_and_study(snakemake, tmp_path):
    small = {"n_people": 400, "baselines": [0.05] * 5}
    settings = {"table_draws": 20, "population": small, "model": {"draws": 20, "warmup": 0}}
    study = {"replicates": 2, "parameters": small | {"draws": 150, "warmup": 20}, "scenarios": {}}
    config = {"companions": {"anticipatory": settings}, "studies": {"anticipatory": study}}
    snakemake(tmp_path, config, "anticipatory", "results/studies/anticipatory/summary.csv")

    results = tmp_path / "results"
    contents = json.loads((results / "anticipatory/paper/contents.json").read_text())
    verdicts = {verdict["item"]: verdict["status"] for verdict in contents["verdicts"]}
    assert verdicts["Table 4, anticipatory and reduced"] == "differs"  # 80 draws are far too few
    assert verdicts["Tables 2–5, corrected"] == "needs data"
    estimators = ["corrected", "anticipatory", "reduced", "oracle"]
    example = pd.read_csv(results / "anticipatory/example/risks.csv")
    assert list(example["analysis"].unique()) == estimators
    assert (example["data"] == "synthetic").all()
    summary = pd.read_csv(results / "studies/anticipatory/summary.csv")
    assert list(summary["estimator"].unique()) == estimators
    assert (summary["bias"].abs() < 0.8).all()
