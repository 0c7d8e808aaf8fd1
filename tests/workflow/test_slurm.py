"""The shipped profile on a real Slurm. `.ci/slurm start` starts one."""

import os
import re
import shutil
import subprocess
from contextlib import ExitStack

import pytest

from tests.workflow.driving import (
    COEFFICIENTS,
    PROBE_SUMMARY,
    ROOT,
    SUMMARY,
    Project,
    add_survey,
    eventually,
    finish,
    jobs_in,
)

pytestmark = pytest.mark.xdist_group("slurm")

# Only to spare the tests the wait between status checks.
HURRY = ("--slurm-init-seconds-before-status-checks", "1", "--seconds-between-status-checks", "1")
PROFILE = ROOT / "profiles/slurm"


def slurm(*command):
    return subprocess.run(command, capture_output=True, text=True, timeout=60).stdout


@pytest.fixture(scope="module", autouse=True)
def cluster():
    """A real site's queue is not ours to fill, and its nodes may not see temporary folders."""
    started = os.path.realpath("/etc/slurm/slurm.conf").endswith("retrocohort-slurm/slurm.conf")
    ours = started and "SLURM_CONF" not in os.environ
    if not (ours and shutil.which("scontrol") and "is UP" in slurm("scontrol", "ping")):
        stop = pytest.fail if os.environ.get("RETROCOHORT_TEST_SLURM") else pytest.skip
        stop("there is no test Slurm; as root, `.ci/slurm start` starts one")


def job_record(number):
    return dict(re.findall(r"(\S+?)=(\S*)", slurm("scontrol", "show", "job", str(number))))


def submitted(snakemake, rule):
    """The Slurm ids of a rule's jobs so far."""
    return re.findall(rf"SLURM jobid (\d+) \(log: \S+/rule_{rule}/", snakemake.said())


def test_a_cancelled_job_is_retried_with_more_and_the_results_equal_the_local_ones(tmp_path):
    config = {
        "simulation": {"replicates": 20, "chunk_size": 10, "scenarios": {"d": [1]}},
        "studies": {"probe": {"replicates": 400, "parameters": {"held": 1}}},
    }
    project = Project(tmp_path / "cluster", config)
    targets = (SUMMARY, PROBE_SUMMARY, "results/simulation/tables")
    with project.running(*targets, "--profile", PROFILE, *HURRY) as snakemake:
        with project.gate_shut():
            cancelled = project.waiting_job(snakemake)["slurm_job"]
            slurm("scancel", cancelled)
            eventually(lambda: job_record(cancelled)["JobState"] == "CANCELLED")
        finish(snakemake)

    (retry,) = {job["slurm_job"] for job in project.seen()} - {cancelled}
    first, second = job_record(cancelled), job_record(retry)
    assert (first["TimeLimit"], second["TimeLimit"]) == ("00:12:00", "00:24:00")
    assert (first["MinMemoryNode"], second["MinMemoryNode"]) == ("1801M", "3602M")
    assert second["NumCPUs"] == "2"
    workers = [job["blas"] for job in project.seen() if job["slurm_job"] == retry]
    assert 1 <= sum(max(pools) for pools in workers) <= 2
    assert len(submitted(snakemake, "run_replicates")) == 4
    assert "localrule tabulate_study" in snakemake.said()
    assert not submitted(snakemake, "tabulate_study")

    local = Project(tmp_path / "local", config)
    local.run(SUMMARY, PROBE_SUMMARY)
    assert project.read(SUMMARY) == local.read(SUMMARY)
    assert project.read(PROBE_SUMMARY) == local.read(PROBE_SUMMARY)


def test_jobs_that_outlive_snakemake_are_awaited_and_leave_nothing_stale(tmp_path):
    profile = tmp_path / "profile.yaml"
    site = (PROFILE / "config.yaml").read_text().replace('account: ""', 'account: "demography"')
    profile.write_text(site.replace('partition: ""', 'partition: "other"'))
    project = Project(
        tmp_path, {"studies": {"probe": {"replicates": 9, "parameters": {"held": 1}}}}
    )
    analysis = add_survey(project)
    targets = (PROBE_SUMMARY, COEFFICIENTS)

    with ExitStack() as rerun:
        with project.gate_shut():
            with project.running(*targets, "--profile", profile) as snakemake:
                eventually(lambda: submitted(snakemake, "run_replicates"), snakemake)
                (fit,) = eventually(lambda: submitted(snakemake, "fit_surveys"), snakemake)
            eventually(lambda: job_record(fit)["JobState"] == "COMPLETED")
            assert "\nx," in project.read(COEFFICIENTS)

            analysis["formula"] = "z"
            snakemake = rerun.enter_context(project.running(*targets, "--cores", "2"))
            eventually(lambda: "Waiting for them" in snakemake.said(), snakemake)
        finish(snakemake)
    assert (job_record(fit)["Account"], job_record(fit)["Partition"]) == ("demography", "other")
    assert jobs_in(snakemake.said()) == {"summarise_study": 1, "fit_surveys": 1}
    assert "\nz," in project.read(COEFFICIENTS)
    (survivor,) = project.seen()
    assert survivor["slurm_job"]
    assert set(survivor["blas"]) == {1}
