import json
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

from retrocohort.errors import InputError
from retrocohort.estimation.formulas import Encoding, columns_in
from tests.made_up import women

TABLE = women(200)


@pytest.mark.parametrize(
    "formula",
    [
        "x * group",
        "C(village) + I(income ** 2)",
        "center(income) + scale(w) + poly(age, 2)",
        "bs(age, df=4) + cr(income, df=3)",
        "C(group, contr.treatment('b')) + C(age > 30)",
    ],
)
def test_a_stored_encoding_treats_one_row_as_it_treated_all(formula):
    table = TABLE[columns_in(formula)]
    encoding = Encoding.learn(formula, table)
    restored = Encoding(**json.loads(json.dumps(asdict(encoding))))
    np.testing.assert_allclose(restored.matrix(table[7:8]), encoding.matrix(table)[7:8])


def test_columns_are_told_from_functions():
    assert columns_in("np.log(a) + C(b, contr.treatment(2)):`c d` + scale") == [
        "a",
        "scale",
        "b",
        "c d",
    ]


def test_centring_sees_every_woman_and_not_only_distinct_values():
    everyone = pd.DataFrame({"x": [0.0, 0, 0, 4]})
    encoding = Encoding.learn("center(x)", everyone.drop_duplicates(), population=everyone)
    assert encoding.matrix(everyone)[:, 0].tolist() == [-1, -1, -1, 3]


@pytest.mark.parametrize("formula", ["C(id)", "name", "C(id // 2)", "C(id % 40):C(id % 41)"])
def test_an_id_column_is_refused_before_it_is_expanded(formula):
    table = pd.DataFrame({"id": range(100_000)}).assign(name=lambda x: x["id"].astype(str))
    with pytest.raises(InputError, match="the limit for these data is 500"):
        Encoding.learn(formula, table)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("age ~ x", "covariates only"),
        ("x +* w", "cannot be used"),
        ("np.log(income)", "not a finite number where"),
        ("C(group, levels=['a', 'b'])", "outside"),
    ],
)
def test_bad_formulas_are_explained(formula, message):
    with pytest.raises(InputError, match=message):
        Encoding.learn(formula, TABLE).matrix(TABLE)
