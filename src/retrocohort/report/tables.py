"""Tables for people to read, as LaTeX and terminal text. In both, users' text stays text."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

_GREEK = "αalpha βbeta γgamma δdelta ζzeta ηeta θtheta λlambda μmu ρrho σsigma τtau φphi χchi"
_LATEX = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {pair[0]: f"$\\{pair[1:]}$" for pair in [*_GREEK.split(), "≥geq", "≤leq", "×times", "±pm"]}
    | {chr(0x2080 + digit): f"$_{digit}$" for digit in range(10)}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",  # or a row that starts with one is read as an argument of \\
        "]": "{]}",
        "*": "{*}",
        "−": "$-$",
        "²": "$^2$",
        "∞": r"$\infty$",
        "\n": " ",
    }
)


def for_display(table: pd.DataFrame, digits: int | Mapping[str, int] = 3) -> pd.DataFrame:
    """Every cell as text. `digits` is the decimals of all columns, or of those it names."""
    decimals = digits if isinstance(digits, Mapping) else dict.fromkeys(table, digits)
    return pd.DataFrame(
        {str(name): [_cell(x, decimals.get(name, 3)) for x in table[name]] for name in table}
    )


def is_numeric(cells: pd.Series) -> bool:
    """Whether a displayed column is mostly numbers, and so is set flush right."""
    filled = cells[cells != ""]
    return bool(len(filled)) and filled.str.match(r"[<+\-−]?\d[\d.,]*($|[ %*])").mean() > 0.5


def as_latex(shown: pd.DataFrame, caption: str) -> str:
    """A displayed table as a LaTeX float. It needs the packages booktabs and graphicx."""
    numeric = [is_numeric(shown[name]) for name in shown]

    def row(cells: Any) -> str:
        escaped = (re.sub(r"^-(?=\d)", "$-$", cell.translate(_LATEX)) for cell in cells)
        return " & ".join(escaped) + r" \\"

    lines = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{caption.translate(_LATEX)}}}",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{''.join('r' if right else 'l' for right in numeric)}}}",
        r"\toprule",
        row(shown.columns),
        r"\midrule",
        *map(row, shown.to_numpy()),
        r"\bottomrule",
        r"\end{tabular}}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def as_text(table: pd.DataFrame, digits: int | Mapping[str, int] = 3) -> str:
    """A table for the terminal."""
    shown = for_display(table, digits)
    columns = []
    for name in shown:
        cells = [name, *shown[name]]
        pad = str.rjust if is_numeric(shown[name]) else str.ljust
        columns.append([pad(cell, max(map(len, cells))) for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def _cell(value: Any, decimals: int) -> str:
    if pd.isna(value):
        return ""
    return f"{value:z.{decimals}f}" if isinstance(value, float) else str(value)
