import math

from retrocohort.config.fingerprint import fingerprint
from retrocohort.config.workflow import WorkflowSettings
from retrocohort.errors import InputError

try:
    settings = WorkflowSettings.checked(config)
except InputError as error:
    raise WorkflowError(str(error)) from None

CONDA = "../../environment.yml"
SYNTHETIC_NFHS = ["results/synthetic/nfhs2.dta", "results/synthetic/nfhs3.dta"]

# Each study's settings and code, by its folder under results/.
STUDIES = {"simulation": settings.simulation}
STUDY_SOURCES = {"simulation": "retrocohort.study.paper"}
for name, study in settings.studies:
    STUDIES[f"studies/{name}"] = study
    STUDY_SOURCES[f"studies/{name}"] = settings.studies.source(name)
GRIDS = {folder: study.grid() for folder, study in STUDIES.items()}


wildcard_constraints:
    study=r"simulation|studies/[^/]+",
    name=r"[^/]+",


def amount(need, wildcards, input):
    return need(wildcards, input) if callable(need) else need


def memory(megabytes=0):
    """mem_mb for Python and the data; `megabytes` may be a function of (wildcards, input)."""
    return lambda wildcards, input, attempt: (
        math.ceil(600 + amount(megabytes, wildcards, input)) * 2 ** (attempt - 1)
    )


def minutes(seconds=0):
    """runtime for start-up and the work; `seconds` may be a function of (wildcards, input)."""
    return lambda wildcards, input, attempt: (
        math.ceil(5 + amount(seconds, wildcards, input) / 60) * 2 ** (attempt - 1)
    )


def study_results(study):
    return [f"results/{study}/{name}" for name in ("summary.csv", "tables", "figures")]


def chunk_files(study, up_to=math.inf):
    return [
        f"results/{study}/chunks/{key}/{first}-{last}.npz"
        for key in GRIDS[study]
        for first, last in STUDIES[study].chunks()
        if first <= up_to
    ]


def study_code(wildcards):
    source = STUDY_SOURCES[wildcards.study]
    return fingerprint(Path(source) if source.endswith(".py") else source)


def scenario_of(wildcards):
    return GRIDS[wildcards.study][wildcards.scenario]


def chunk_seconds(wildcards, input=None):
    count = int(wildcards.last) - int(wildcards.first) + 1
    return count * STUDIES[wildcards.study].seconds_per_replicate(scenario_of(wildcards))


def chunk_threads(wildcards):
    """Starting workers takes a second, so only a long chunk gets more than one."""
    return min(math.ceil(chunk_seconds(wildcards) / 300), 8, workflow.cores or 8)


def chunk_megabytes(wildcards, input):
    return chunk_threads(wildcards) * STUDIES[wildcards.study].megabytes(scenario_of(wildcards))


def varied(wildcards):
    """The parameters that a study's scenarios range over."""
    return list(STUDIES[wildcards.study].scenarios)
