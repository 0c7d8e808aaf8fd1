import pytest

from retrocohort.companions.multiprocess import simulate, steele_model


@pytest.fixture(scope="session")
def histories():
    return simulate(1, n_women=800)


@pytest.fixture(scope="session")
def part():
    """Some of Steele's equations as a mapping, each with the given changes."""

    def model(**changes):
        equations = steele_model().model_dump()["equations"]
        return {"equations": {name: equations[name] | new for name, new in changes.items()}}

    return model
