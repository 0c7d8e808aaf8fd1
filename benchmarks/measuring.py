"""What the benchmarks share. Each benchmark is a module whose `measure()` yields `Row`s."""

import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).parent


@dataclass(frozen=True)
class Row:
    work: str
    baseline: str
    ours: str
    target: str
    met: bool


@dataclass(frozen=True)
class Run:
    output: str
    seconds: float
    megabytes: float

    @property
    def last_number(self) -> float:
        return float(self.output.split()[-1])


# A child's peak memory starts from its parent's, so a small process stands between.
_WATCHER = """
import resource, subprocess, sys
status = subprocess.run(sys.argv[2:]).returncode
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
open(sys.argv[1], "w").write(str(peak / (2**20 if sys.platform == "darwin" else 2**10)))
sys.exit(status)
"""


def run(*command: object, cwd: Path = HERE.parent) -> Run:
    """Run a command to its end, with its wall time and the peak memory of its largest process."""
    with tempfile.NamedTemporaryFile("r") as peak:
        watched = [sys.executable, "-S", "-c", _WATCHER, peak.name, *map(str, command)]
        start = time.perf_counter()
        done = subprocess.run(watched, cwd=cwd, capture_output=True, text=True)
        seconds = time.perf_counter() - start
        if done.returncode:
            raise RuntimeError(f"{command} failed:\n{done.stderr[-2000:]}")
        return Run(done.stdout, seconds, float(peak.read()))
