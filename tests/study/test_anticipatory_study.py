import numpy as np

from retrocohort.study.anticipatory import study


def test_the_oracle_finds_the_truth_and_the_correction_follows_it():
    scenario = {"n_people": 4000, "baselines": [0.1] * 5, "draws": 100, "warmup": 30}
    chunk = study.run(scenario, 1, range(1, 2))
    assert not chunk.failures
    estimate, sd = (dict(zip(chunk.estimators, x, strict=True)) for x in chunk.values[0].T[:2].mT)
    assert (np.abs(estimate["oracle"] - np.log([0.7, 0.4])) < 3 * sd["oracle"]).all()
    assert (np.abs(estimate["corrected"] - estimate["oracle"]) < sd["oracle"]).all()
    assert estimate["anticipatory"][1] - estimate["oracle"][1] > sd["oracle"][1]
