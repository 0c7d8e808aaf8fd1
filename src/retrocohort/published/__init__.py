"""Figures printed in the papers, kept to compare with. Each file starts with its citation."""

from pathlib import Path

import pandas as pd

KULATHINAL = "Kulathinal et al. (2020)"


def printed(name: str) -> pd.DataFrame:
    """The printed table `name`, such as "kulathinal_simulation"."""
    path = Path(__file__).with_name(f"{name}.csv")
    return pd.read_csv(path, comment="#", keep_default_na=False, na_values=[""])
