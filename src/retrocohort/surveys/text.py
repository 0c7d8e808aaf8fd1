"""Delimited text."""

from pathlib import Path

import pandas as pd

from retrocohort.surveys.formats import Format


class Text(Format):
    def __init__(self, path: Path, name: str, encoding: str | None, decimal: str | None) -> None:
        with path.open("rb") as stream:
            self.separator = "," if b"," in stream.readline() else r"\s+"
        self.path = path
        self.names = list(pd.read_csv(path, sep=self.separator, nrows=0).columns)

    def read(self, names: list[str]) -> pd.DataFrame:
        missing = ["", "NA", "."]
        table = pd.read_csv(
            self.path, sep=self.separator, usecols=names, keep_default_na=False, na_values=missing
        )
        return table.set_axis(table.index + 2)
