"""What every workflow script does around its work."""

import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from retrocohort.errors import RetrocohortError


@contextmanager
def logged(job: Any) -> Iterator[None]:
    """Send a job's warnings and errors to its log and the terminal. Bad input has no traceback."""
    with Path(job.log[0]).open("w", encoding="utf-8") as log, warnings.catch_warnings():

        def tell(message: object, *_: Any, level: str = "warning", **__: Any) -> None:
            for stream in (log, sys.stderr):
                print(f"{level}: {message}", file=stream, flush=True)

        warnings.showwarning = tell
        try:
            yield
        except RetrocohortError as error:
            tell(error, level="error")
            sys.exit(2)
        except Exception:
            traceback.print_exc(file=log)
            raise
