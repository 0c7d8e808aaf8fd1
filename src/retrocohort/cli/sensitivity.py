"""See how far the fit moves if marriage changes the death rate.

Refits the model of `fit` for each assumed g, the log ratio of married to unmarried women's death
rates, and draws the estimates against g. It needs no schooling histories.
"""

import argparse
import re

from retrocohort.cli import mortality, options


def configure(parser: argparse.ArgumentParser) -> None:
    mortality.configure(parser)
    parser.add_argument(
        "--g", type=options.numbers, metavar="-1,0,1", help="default: -1, -0.5, 0, 0.5, 1"
    )
    # Otherwise argparse may take "-1,0,1" for a flag.
    parser._negative_number_matcher = re.compile(r"-\.?\d")


def run(arguments: argparse.Namespace) -> None:
    from retrocohort.multistate.sensitivity import sensitivity

    mortality.run("sensitivity", sensitivity, arguments, "g")
