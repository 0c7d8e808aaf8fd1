"""Fit marriage and school-leaving together, by the full likelihood.

For surveys that record the age at leaving school. Unlike `fit`, it allows marriage to change
school-leaving, which it tests, and to change mortality by an amount that you assume.
"""

import argparse

from retrocohort.cli import mortality, options


def configure(parser: argparse.ArgumentParser) -> None:
    mortality.configure(parser)
    own = parser.add_argument_group("the five-state model")
    own.add_argument(
        "--g", type=float, help="log ratio of married to unmarried women's death rates; default: 0"
    )
    own.add_argument("--leaving-age", metavar="COL", help="default: school_leaving_age")
    own.add_argument(
        "--in-school",
        metavar="COL",
        help="1 if still in school, 0 if not, empty if unknown; default: in_school, if there is "
        "one, or else an empty leaving age means still in school",
    )
    own.add_argument(
        "--leaving-formula", metavar="FORMULA", help="of school-leaving; default: --formula"
    )
    own.add_argument(
        "--leaving-bands", type=options.numbers, metavar="12,18,50", help="default: --bands"
    )
    own.add_argument(
        "--start-formula",
        metavar="FORMULA",
        help="of being out of school at the first age; default: --formula",
    )


def run(arguments: argparse.Namespace) -> None:
    from retrocohort.multistate.full import fit_full

    own = ("g", "leaving_age", "in_school", "leaving_formula", "leaving_bands", "start_formula")
    mortality.run("full", fit_full, arguments, *own)
