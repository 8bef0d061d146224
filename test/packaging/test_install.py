"""Installs the package as users do, into new environments, and runs it away from the checkout."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

CHECKOUT = Path(__file__).parents[2]
LOOPBACK = CHECKOUT / ".ci" / "loopback"


def run(*command, cwd, **settings):
    # The ROS wheels of the environment that runs the tests must not leak into the new one.
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("_ROS_WHEELS", "AMENT_", "LD_LIBRARY_PATH", "PYTHONPATH", "NUMBA_"))
    }
    result = subprocess.run(
        command, cwd=cwd, env=inherited | settings, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def install(requirement, folder):
    run(sys.executable, "-m", "venv", "venv", cwd=folder)
    run(folder / "venv/bin/pip", "install", "--no-compile", requirement, cwd=folder)
    return folder / "venv/bin/stl-predictor"


def demo(command, folder):
    story = run(LOOPBACK, command, "demo", "--out", "shown", cwd=folder)
    assert "Misclassification over time" in (folder / "shown/report.html").read_text()
    return story


def test_a_wheel_built_from_the_source_archive_runs_the_demo_on_ros(tmp_path):
    run(sys.executable, "-m", "build", "--outdir", tmp_path, CHECKOUT, cwd=tmp_path)
    (wheel,) = tmp_path.glob("*.whl")
    assert "over DDS" in demo(install(f"{wheel}[ros-wheels]", tmp_path), tmp_path)
    for name in ("predictor.launch.xml", "end_together.launch.py"):
        assert (tmp_path / "venv/share/stl_predictor/launch" / name).is_file()
    assert "crosswalk" in run(tmp_path / "venv/bin/stl-predictor", "explain", "sumo", cwd=tmp_path)


def test_an_install_from_git_trains_while_read_only_and_runs_the_demo_with_no_ros(tmp_path):
    command, venv = install(f"git+{CHECKOUT.as_uri()}", tmp_path), tmp_path / "venv"
    run(command, "simulate", "--episodes", "12", "--seed", "0", "--out", "bags", cwd=tmp_path)
    run("chmod", "-R", "a-w", venv, cwd=tmp_path)
    try:
        # Root writes anywhere, unless it gives up the right to.
        as_user = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
        train = [command, "train", "bags", "--method", "offline", "--out", "model.json"]
        output = run(*as_user, *train, cwd=tmp_path, HOME=str(venv), XDG_CACHE_HOME=str(venv))
    finally:
        run("chmod", "-R", "u+w", venv, cwd=tmp_path)
    assert "Wrote model.json" in output
    assert not list(venv.rglob("*.nbi")), "numba wrote its cache, so nothing was read-only"
    assert "offline replay" in demo(command, tmp_path)
