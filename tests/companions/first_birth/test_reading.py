import math

import numpy as np
import pandas as pd
import pytest

from retrocohort import InputError
from retrocohort.companions.first_birth import fit, read_waits


def recode():
    """Interviews in month 1300. Each woman falls under one rule of the selection."""
    rows = [  # marriage, first birth, age at marriage
        (np.nan, np.nan, np.nan),
        (1217, 1240, 20),
        (1100, np.nan, 20),
        (1100, 1099, 20),
        (1100, 1108, 20),
        (1100, 1193, 20),
        (1216, 1225, 16),
        (1100, 1192, 15),
    ]
    return pd.DataFrame(rows, columns=["v509", "v211", "v511"]).assign(v008=1300, v011=860)


@pytest.mark.parametrize("interval_only", [False, True])
def test_the_papers_selection(interval_only):
    women = recode()
    if interval_only:
        interval = women.pop("v211") - women["v509"]
        women["v221"] = interval.mask(interval < 0, 996)
    groups = read_waits(women)
    assert list(groups.excluded.values()) == [1] * 6
    assert (groups.n_read, groups.n_used) == (8, 2)
    assert (groups["ge16"].lower, groups["lt16"].lower) == ([0], [pytest.approx(82.5 / 12)])
    assert groups["lt16"].observed.tolist() == [0] * 6 + [1]


def test_a_survey_needs_a_truncation():
    with pytest.raises(InputError, match="misses the long waits"):
        read_waits(recode(), truncation=math.inf)


def test_whole_numbers_are_completed_units():
    groups = read_waits(
        pd.DataFrame({"duration": [0, 11, 12, 84, None]}), unit="months", truncation=7
    )
    assert groups[()].upper * 12 == pytest.approx([1, 12, 13])
    assert groups[()].observed[:2].tolist() == [2, 1]
    assert sum(groups.excluded.values()) == 2


def test_counts_are_truncated_where_they_end():
    table = pd.DataFrame({"lower": [0, 1, 2], "upper": [1, 2, 5], "count": [5, 3, 2]})
    assert read_waits(table)[()].truncation == 5
    assert read_waits(table, truncation=2)[()].n == 8
    assert read_waits(table, truncation=math.inf)[()].observed.tolist() == [5, 3, 2, 0]
    assert read_waits(table.assign(upper=[1, 2, None]))[()].truncation == math.inf
    with pytest.raises(InputError, match="end at 5 years, but the truncation is 7"):
        read_waits(table, truncation=7)


def test_month_codes_do_not_pass_for_sterility():
    rng = np.random.default_rng(1)
    marriage = rng.uniform(1100, 1200, 20_000)
    birth = marriage + 9 + rng.exponential(12 / 0.8, marriage.size)
    codes = {"v509": marriage // 1, "v211": birth // 1, "v511": (marriage - 860) // 12}
    women = pd.DataFrame(codes).query("v211 <= 1300").assign(v008=1300, v011=860, v020=1, v501=1)
    (waits,) = read_waits(women, split_age=0).samples.values()
    constant, sterile = (fit(waits, model) for model in ("I", "IV"))
    assert abs(constant.estimate["lambda"] - 0.8) < 3 * constant.std_error["lambda"]
    assert sterile.log_likelihood - constant.log_likelihood < 5
