"""Runs `collect` with the real CARLA client. A bad stream aborts that, so it runs in a child."""

import os
import subprocess
import sys
from types import SimpleNamespace

from scenario.carla.stand_in import DEFAULT_SETTINGS, LOOPBACK


class Collector:
    def __init__(self, out, port):
        self.out, self.port = out, port

    def __call__(self, *options, episodes=2):
        return self._run("--episodes", episodes, *options)

    def observe(self, seconds, *options):
        return self._run("--observe", "--duration", seconds, *options)

    def _run(self, *options):
        arguments = ["--host", LOOPBACK, "--port", self.port, "--out", self.out, *options]
        with subprocess.Popen(
            [sys.executable, "-m", "stl_predictor", "collect", *map(str, arguments)],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            env={**os.environ, "HOME": str(self.out.parent)},
        ) as self.process:
            try:
                _, err = self.process.communicate(timeout=120)
            finally:
                self.process.kill()
        assert "Traceback" not in err, err
        return SimpleNamespace(status=self.process.returncode, err=err)

    @property
    def bags(self):
        """Everything in the folder, hidden entries included."""
        return sorted(self.out.iterdir())


def as_found(server):
    return not server.actors and server.settings == DEFAULT_SETTINGS
