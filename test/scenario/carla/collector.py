"""Runs `collect` with the real CARLA client. A bad stream aborts that, so it runs in a child."""

import gc
import multiprocessing
import os
import subprocess
import sys
from types import SimpleNamespace

from scenario.carla.stand_in import DEFAULT_SETTINGS, LOOPBACK
from stl_predictor.cli.main import main

PATIENCE = 120

# The imports cost far more than most collections, so children are forked from one that has them.
_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(
    [
        "stl_predictor.scenario.carla.episodes",
        "stl_predictor.scenario.carla.observation",
        "rosbags.typesys.stores.ros2_humble",
    ]
)


def _command(arguments, home, log):
    gc.freeze()  # Or the collector would touch, and so copy, every page of those imports.
    os.environ["HOME"] = str(home)  # The client keeps a cache there.
    os.dup2(os.open(log, os.O_WRONLY | os.O_CREAT | os.O_TRUNC), 2)
    sys.exit(main(arguments))


class Collector:
    def __init__(self, out, port):
        self.out, self.port = out, port

    def __call__(self, *options, episodes=1):
        """With the default seed, the first drive has a pedestrian."""
        return self._run("--episodes", episodes, *options)

    def observe(self, seconds, *options):
        return self._run("--observe", "--duration", seconds, *options)

    def as_typed(self, *options):
        """In an interpreter of its own, which also shows that the client lets it exit."""
        command = [sys.executable, "-m", "stl_predictor", *self._arguments(options)]
        environment = {**os.environ, "HOME": str(self.out.parent)}
        return subprocess.run(
            command, capture_output=True, text=True, env=environment, timeout=PATIENCE
        )

    def send_signal(self, number):
        os.kill(self._process.pid, number)

    def _arguments(self, options):
        where = "--host", LOOPBACK, "--port", self.port, "--out", self.out
        return ["collect", *map(str, (*where, *options))]

    def _run(self, *options):
        home, log = self.out.parent, self.out.with_name("collect.log")
        self._process = _FORKS.Process(target=_command, args=(self._arguments(options), home, log))
        self._process.start()
        try:
            self._process.join(PATIENCE)
            status, err = self._process.exitcode, log.read_text()
        finally:
            self._process.kill()
        assert status is not None, err
        assert "Traceback" not in err, err
        return SimpleNamespace(status=status, err=err)

    @property
    def bags(self):
        """Everything in the folder, hidden entries included."""
        return sorted(self.out.iterdir())


def as_found(server):
    return not server.actors and server.settings == DEFAULT_SETTINGS
