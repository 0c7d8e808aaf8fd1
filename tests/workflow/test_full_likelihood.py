import pandas as pd

from retrocohort.study.full_likelihood import as_table, study


def test_configured_analyses_run_and_follow_their_life_table(snakemake, tmp_path):
    scenario = study.scenario({"d": 1, "n_ever_married": 400, "n_all_women": 400})
    women = as_table(next(study.data(scenario, 1, range(1, 2))), scenario)
    women.to_csv(tmp_path / "women.csv", index=False)
    (tmp_path / "deaths.csv").write_text("age,rate\n0,0.007\n")
    shared = {"surveys": ["women.csv"], "formula": "x", "bands": [12, 40]}
    config = {
        "full_analyses": {"mine": shared | {"g": 0.5, "life_table": "deaths.csv"}},
        "sensitivity_analyses": {"mine": shared | {"g": [1]}},
    }
    snakemake(tmp_path, config, "full_analyses")
    full = pd.read_csv(tmp_path / "results/full/mine/coefficients.csv", index_col="term")
    assert full.loc["leaving: married", "lower"] < 1 < full.loc["leaving: married", "upper"]
    assert (tmp_path / "results/sensitivity/mine/report/baseline.png").exists()

    (tmp_path / "deaths.csv").write_text("age,rate\n0,0.02\n")
    planned = snakemake(tmp_path, config, "--dry-run", "full_analyses", "large_sample").stdout
    assert "results/full/mine/fit.json" in planned
    assert "results/sensitivity/mine/fit.json" not in planned
    assert "results/nfhs/sensitivity/fit.json" in planned
