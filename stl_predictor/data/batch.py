"""Work on many sources at once, where one that is bad must not hide the rest."""

import functools
import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TypeVar

from stl_predictor.errors import DataError
from stl_predictor.parallel import fan_out
from stl_predictor.wording import and_more

logger = logging.getLogger(__name__)

Result = TypeVar("Result")

_BYTES_WORTH_PROCESSES = 30_000_000
"""Less is read in about the time that processes take to start."""
_MOST_WARNINGS = 20


class NoLeadError(DataError):
    """A recording has no lead. That is no fault, so it is left out if there are others."""


def each_source(
    function: Callable[[Path], Result], paths: Sequence[Path], jobs: int, description: str
) -> tuple[list[Result], list[DataError]]:
    """Gives the results, and the errors of the paths that have none."""
    attempt: Callable[[Path], Result | DataError] = functools.partial(_attempt, function)
    done = fan_out(attempt, paths, jobs if _worth_processes(paths) else 1, description, "processes")
    failures = [each for each in done if isinstance(each, DataError)]
    return [each for each in done if not isinstance(each, DataError)], failures


def _attempt(function: Callable[[Path], Result], path: Path) -> Result | DataError:
    try:
        return function(path)
    except DataError as failure:
        return type(failure)(str(failure))  # Without the traceback, which keeps all that was read.


def _worth_processes(paths: Sequence[Path]) -> bool:
    files = (file for path in paths for file in (path.glob("*") if path.is_dir() else [path]))
    size = sum(file.stat().st_size for file in files if file.is_file())
    return len(paths) > 1 and size >= _BYTES_WORTH_PROCESSES


class Report:
    """Gathers the warnings, so that 300 bags with one fault give one line."""

    def __init__(self, skip_bad: bool) -> None:
        self._skip_bad = skip_bad
        self._paths: dict[str, list[Path]] = defaultdict(list)
        self._skipped: list[DataError] = []
        self._leadless: list[NoLeadError] = []

    def warn(self, path: Path, warnings: Iterable[str]) -> None:
        for warning in warnings:
            self._paths[warning].append(path)

    def settle(self, failures: Sequence[DataError], survivors: int) -> None:
        if failures and not survivors:
            raise failures[0]
        faults = [failure for failure in failures if not isinstance(failure, NoLeadError)]
        if faults and not self._skip_bad:
            more = f"this and {len(faults) - 1} more" if faults[1:] else "it"
            raise DataError(f"{faults[0]} (--skip-bad leaves {more} out)") from faults[0]
        self._skipped += faults
        self._leadless += [failure for failure in failures if isinstance(failure, NoLeadError)]

    def log(self) -> None:
        for failure in self._skipped:
            logger.warning("skipped %s", failure)
        if self._leadless:
            others = len(self._leadless) - 1
            more = f" (and {others} more with no lead)" if others else ""
            logger.warning("skipped %s%s", self._leadless[0], more)
        for warning, (first, *rest) in list(self._paths.items())[:_MOST_WARNINGS]:
            logger.warning("%s: %s", and_more(first, len(rest)), warning)
        if len(self._paths) > _MOST_WARNINGS:
            logger.warning("%d more warnings are not shown", len(self._paths) - _MOST_WARNINGS)
