import json

import pandas as pd
import pytest

from retrocohort.companions.multiprocess import fit_multiprocess, simulate

MODEL = """
equations:
  divorce: {process: partnership, event: separation, formula: degree + divorce_cost, bands: [0, 3]}
  birth: {process: fertility, event: conception, formula: degree + one_child, hazards: [divorce]}
"""


@pytest.fixture
def records(tmp_path):
    (tmp_path / "model.yaml").write_text(MODEL)
    return simulate(1, n_women=400).query("state == 'marriage'")


def test_a_file_with_changes(command, records, tmp_path):
    records.drop(columns="one_child").to_csv(tmp_path / "unions.csv", index=False)
    records[["person", "start", "one_child"]].to_parquet(tmp_path / "births.parquet")
    done = command(
        *("multiprocess", tmp_path / "unions.csv", "--model", tmp_path / "model.yaml"),
        *("--changes", tmp_path / "births.parquet", "--separate", "--out", tmp_path / "out"),
    )
    assert done.status == 0 and "SYNTHETIC" in done.out and "Fieller set" in done.out
    expected = fit_multiprocess(records, tmp_path / "model.yaml", correlated=False, refine=False)
    table = pd.read_csv(tmp_path / "out/coefficients.csv", index_col="term")
    assert table["estimate"].to_dict() == pytest.approx(expected.estimate.to_dict())
    assert (table["data"] == "synthetic").all()
    about = json.loads((tmp_path / "out/fit.json").read_text())
    assert about["n_used"] == len(records) and about["integration"]["largest_shift"] < 0.01


def test_overlapping_episodes_write_nothing(command, records, tmp_path):
    pd.concat([records, records[:1]]).to_csv(tmp_path / "unions.csv", index=False)
    done = command(
        *("multiprocess", tmp_path / "unions.csv", "--model", tmp_path / "model.yaml"),
        *("--out", tmp_path / "out"),
    )
    assert done.status == 2
    assert f"unions.csv: episodes overlap in rows 2 and {len(records) + 2}." in done.err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "arguments, message",
    [
        (["unions.csv"], "and its --model"),
        (["unions.csv", "--example"], "makes its own data"),
        (["--example", "--nodes", 0], "give a number from 1"),
    ],
)
def test_arguments_that_are_refused(command, tmp_path, arguments, message):
    done = command("multiprocess", *arguments, "--out", tmp_path / "out")
    assert done.status == 2 and message in done.err
