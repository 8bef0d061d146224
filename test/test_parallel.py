import io
import os
import signal
import sys

import pytest

from stl_predictor.errors import DataError, StlPredictorError
from stl_predictor.parallel import fan_out, progress_bars


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("prefer", ["threads", "processes"])
@pytest.mark.parametrize("count", [0, 1, 53])
def test_results_keep_the_order_of_the_items(prefer, count):
    assert fan_out(abs, range(0, -count, -1), 2, "Working", prefer) == list(range(count))


def test_processes_are_other_processes():
    assert os.getpid() not in fan_out(lambda _: os.getpid(), range(4), 2, "Asking", "processes")


def test_a_failure_in_another_process_reaches_the_caller():
    def fail(item):
        raise DataError(f"{item}: is damaged")

    with pytest.raises(DataError, match="bag: is damaged"):
        fan_out(fail, ["bag"], 2, "Failing", "processes")


def test_a_process_that_is_killed_is_an_error_with_advice():
    with pytest.raises(
        StlPredictorError, match=r"Dying: a worker process was killed.*fewer --jobs"
    ):
        fan_out(signal.raise_signal, [signal.SIGKILL] * 2, 2, "Dying", "processes")


def test_no_process_is_started_for_a_single_item():
    assert fan_out(lambda _: os.getpid(), [0], 2, "Asking", "processes") == [os.getpid()]


def test_a_terminal_is_shown_the_count(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setenv("TERM", "xterm")
    with progress_bars():
        fan_out(abs, range(7), 1, "Counting")
    assert "Counting" in terminal.getvalue()
    assert "7/7" in terminal.getvalue()
