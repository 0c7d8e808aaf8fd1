# Which extended studies the page shows: those that are up to date. It never starts one.

import asyncio
from concurrent.futures import ThreadPoolExecutor
from functools import cache


def extended_folders():
    return [path for path in rules.extended.input if not Path(path).suffix]


def extended_asked_for(wildcards=None):
    """The extended folders that this run was told to make, and so the page must wait for."""
    asked = {path for target in workflow.dag.targetrules for path in target.input}
    asked |= workflow.dag.targetfiles
    return [folder for folder in extended_folders() if folder in asked]


def extended_is_current(folder):
    """Whether `snakemake FOLDER` would find nothing to do.

    An input would be remade if stale, so the folder gets a graph of its own, which is never run.
    """
    if not Path(folder).is_dir():
        return False
    try:
        graph = type(workflow.dag)(workflow, workflow.rules, {folder}, targetrules=set())
        with ThreadPoolExecutor(1) as thread:  # this thread's event loop is taken
            thread.submit(asyncio.run, graph.init()).result()
        return not any(graph.needrun_jobs())
    except Exception as error:  # a study that was cut short, say, must not stop the default run
        logger.warning(f"{folder} is left out of the report: {error}")
        return False


@cache
def extended_shown():
    """The extended folders to show. One that is no input has its date, to renew the page."""
    asked = extended_asked_for()
    return {
        str(folder): None if folder in asked else Path(folder).stat().st_mtime_ns
        for folder in extended_folders()
        if folder in asked or extended_is_current(folder)
    }
