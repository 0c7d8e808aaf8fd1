"""Flags that mean the same in every subcommand."""

import argparse
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

DESIGNS = ("ever_married", "all_women")


def numbers(text: str) -> list[float]:
    """An argparse type for "12,15,18"."""
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not numbers with commas between") from None


def assignment(text: str) -> tuple[str, str]:
    """An argparse type for "name=value"."""
    name, equals, value = text.partition("=")
    if not (name.strip() and equals):
        raise argparse.ArgumentTypeError(f"'{text}' is not of the form NAME=VALUE")
    return name.strip(), value.strip()


def add_assignments(parser: argparse.ArgumentParser, flag: str, metavar: str, about: str) -> None:
    """A flag that takes NAME=VALUE and may be repeated."""
    parser.add_argument(
        flag, type=assignment, action="append", default=[], metavar=metavar, help=about
    )


def add_out(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", required=True, metavar="DIR", help="folder for the results")


def where_written(arguments: argparse.Namespace) -> str:
    return f"Tables, figures and fit.json are in {arguments.out}."


def add_reading(parser: argparse.ArgumentParser) -> None:
    """The flags that say how to read a survey. `read_surveys` obeys them."""
    parser.add_argument("--design", choices=DESIGNS, help="who was sampled, if the file is silent")
    parser.add_argument(
        "--mapping",
        action="append",
        default=[],
        metavar="YAML",
        help="a mapping file or a preset's name; give one for all files, or one for each",
    )
    add_assignments(parser, "--where", "COL=VALUE", "keep only these rows; may be repeated")


def add_sampling(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--weights", metavar="COL", help="sampling weights (DHS: v005)")
    parser.add_argument("--cluster", metavar="COL", help="primary sampling units (DHS: v021)")
    parser.add_argument("--strata", metavar="COL", help="sampling strata (DHS: v022)")


def add_model(parser: argparse.ArgumentParser) -> None:
    """The flags of model (14). `model_arguments` turns them into those of `retrocohort.fit`."""
    parser.add_argument(
        "--formula", default="", help="covariates, as in 'residence + C(v024)'; run as Python"
    )
    parser.add_argument(
        "--bands", type=numbers, metavar="12,15,18,50", help="default: 12, 15, 16, ..., 30, 50"
    )
    add_assignments(parser, "--reference", "COL=LEVEL", "a reference level; may be repeated")
    parser.add_argument(
        "--early-marriages",
        choices=("exclude", "move"),
        default="exclude",
        help="leave out marriages before the first band (default), or move them to its first year",
    )
    add_sampling(parser)


def model_arguments(arguments: argparse.Namespace) -> dict[str, Any]:
    names = ("formula", "bands", "early_marriages", "weights", "cluster", "strata")
    given = {name: value for name in names if (value := getattr(arguments, name)) is not None}
    return given | {"reference": dict(arguments.reference)}


@contextmanager
def progress(stages: list[str]) -> Iterator[Callable[[], None]]:
    """On a terminal, show which stage is running. Call what this yields as each one ends."""
    from tqdm import tqdm

    look = "{desc} (step {n} of {total}) {elapsed}"
    with tqdm(stages, stages[0], initial=1, bar_format=look, leave=False, disable=None) as bar:

        def advance() -> None:
            bar.n += 1
            bar.set_description_str(stages[bar.n - 1])

        yield advance


def read_surveys(files: list[str], arguments: argparse.Namespace) -> list[Any]:
    """The files as surveys, read as the flags of `add_reading` say."""
    from retrocohort.errors import InputError
    from retrocohort.surveys.reading import read_survey

    mappings = arguments.mapping or [None]
    if len(mappings) not in (1, len(files)):
        raise InputError(
            f"There are {len(files)} files and {len(mappings)} mappings. "
            "Give --mapping once for all files, or once for each."
        )
    where: dict[str, list[str]] = {}
    for column, value in arguments.where:
        where.setdefault(column, []).append(value)
    return [
        read_survey(file, mappings[i % len(mappings)], design=arguments.design).where(where)
        for i, file in enumerate(files)
    ]
