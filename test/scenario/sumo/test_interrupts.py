"""`simulate`, stopped while it works."""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

PATIENCE = 60


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def has_file(folder, suffix):
    return any(name.endswith(suffix) for _, _, names in os.walk(folder) for name in names)


def has_draft(out):
    return any(has_file(hidden, ".db3") for hidden in out.glob(".*"))


def processes_in(session):
    found = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            state, _, _, its_session, *_ = stat.read_text().rpartition(")")[2].split()
            if int(its_session) == session and state != "Z":
                found.append(int(stat.parent.name))
    return found


@contextmanager
def under_way(tmp_path, world, jobs):
    """Yields the process while it writes. Afterwards, nothing but whole bags may be left."""
    out, scratch = tmp_path / "bags", tmp_path / "scratch"
    scratch.mkdir()
    options = ["--world", world, "--jobs", str(jobs), "--duration", "1200", "--out", out]
    process = subprocess.Popen(
        [sys.executable, "-m", "stl_predictor", "simulate", *options],
        env={**os.environ, "TMPDIR": str(scratch)},
        start_new_session=True,
    )
    try:
        wait_until(lambda: has_file(scratch, "cars.csv") or has_draft(out))
        yield process
        wait_until(lambda: not processes_in(process.pid))
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
    assert not list(scratch.iterdir())
    assert all((bag / "map.csv").exists() for bag in out.iterdir())


@pytest.mark.parametrize(
    ("world", "jobs", "stop"),
    [("sumo", 1, signal.SIGTERM), ("sumo", 2, signal.SIGINT), ("kinematic", 2, signal.SIGTERM)],
)
def test_no_process_folder_or_half_bag_is_left(tmp_path, world, jobs, stop):
    with under_way(tmp_path, world, jobs) as process:
        process.send_signal(stop)
        assert process.wait(PATIENCE) == 130


def test_a_run_of_sumo_that_was_cut_short_gives_no_drive(tmp_path, capfd):
    with under_way(tmp_path, "sumo", jobs=1) as process:
        [sumo] = set(processes_in(process.pid)) - {process.pid}
        os.kill(sumo, signal.SIGTERM)
        assert process.wait(PATIENCE) == 2
    # SUMO's own handler of signals allocates memory, and so crashes now and then.
    assert re.search("sumo (was stopped by a signal|failed)", capfd.readouterr().err)
    assert not list((tmp_path / "bags").iterdir())
