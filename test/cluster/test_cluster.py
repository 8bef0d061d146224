import json
import os
import signal
import subprocess
import sys
import time
from collections import Counter

import pytest

from stl_predictor import parallel
from stl_predictor.data import batch
from stl_predictor.errors import StlPredictorError
from stl_predictor.scenario import simulate

pytestmark = pytest.mark.slow
distributed = pytest.importorskip("distributed")
local_cluster = pytest.importorskip("cluster.local_cluster")

BAGS, FOLDS = 14, 3  # So few that each is a task of its own.
SMALL = ("--trees", 2, "--depth", 1, "--no-rates")


@pytest.fixture(scope="module")
def bags(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("bags"), BAGS, seed=0)[0].parent


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with local_cluster.running(tmp_path_factory.mktemp("cluster"), workers=2) as (client, _):
        yield client


def figures(text):
    return {key: value for key, value in json.loads(text).items() if key != "seconds"}


def finished(client):
    """How many tasks of each kind the cluster has completed."""
    log = client.run_on_scheduler(lambda dask_scheduler: list(dask_scheduler.transition_log))
    return Counter(key.split("-")[0] for key, _, state, *_ in log if state == "memory")


def test_one_job_many_jobs_and_a_cluster_give_the_same(cli, bags, client, tmp_path, monkeypatch):
    monkeypatch.setattr(batch, "_BYTES_WORTH_PROCESSES", 0)
    monkeypatch.chdir(bags.parent)

    def results(*where):
        def output(*arguments):
            result = cli(*arguments, *where)
            assert result.status == 0, result.err
            return result.out

        model = tmp_path / "model.json"
        output("train", bags.name, *SMALL, "--out", model)
        return (
            model.read_bytes(),
            figures(output("cross-validate", bags.name, *SMALL, "--folds", FOLDS, "--json")),
            figures(output("evaluate", model, bags.name, "--json")),
            output("predict", model, bags.name),
        )

    before, alone = finished(client), results("--jobs", 1)
    assert results("--jobs", 2) == alone
    assert finished(client) == before
    assert results("--jobs", 1, "--scheduler", client.scheduler.address) == alone
    done = finished(client) - before
    assert (done["Reading"], done["Folds"]) == (4 * BAGS, FOLDS)
    assert done["Predicting"] >= FOLDS + 2


def test_many_items_go_in_batches_and_come_back_in_order(client):
    with parallel.cluster(client.scheduler.address):
        assert parallel.fan_out(abs, range(0, -95, -1), 1, "Batches") == list(range(95))
        assert os.getpid() not in parallel.fan_out(local_cluster.process_id, range(3), 1, "Asking")
    assert finished(client)["Batches"] == 16
    assert parallel.fan_out(local_cluster.process_id, [0], 1, "Asking") == [os.getpid()]


def test_a_bad_bag_is_named_as_it_is_without_a_cluster(cli, bags, client, tmp_path):
    (tmp_path / "torn.db3").write_text("no database")
    command = ("train", bags, tmp_path / "torn.db3", "--out", tmp_path / "model.json")
    remote = cli(*command, "--scheduler", client.scheduler.address)
    assert (remote.status, remote.err) == (2, cli(*command).err)
    assert "torn.db3" in remote.err


@pytest.mark.parametrize("during", ["Reading", "Folds"])
def test_a_worker_that_is_killed_mid_run_changes_nothing(cli, bags, tmp_path, during):
    class Stall(distributed.WorkerPlugin):
        """Freezes its worker as it starts a task, so that the kill cannot come too late."""

        def transition(self, key, start, finish, **_):
            if finish == "executing" and key.startswith(during):
                try:
                    (tmp_path / "victim").symlink_to(str(os.getpid()))
                except FileExistsError:  # The other worker came first.
                    return
                os.kill(os.getpid(), signal.SIGSTOP)

    arguments = ["cross-validate", bags, *SMALL, "--folds", FOLDS, "--json"]
    with local_cluster.running(tmp_path, workers=2) as (client, (_, *workers)):
        client.register_plugin(Stall())
        command = [sys.executable, "-m", "stl_predictor", *map(str, arguments)]
        command += ["--scheduler", client.scheduler.address]
        run = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        try:
            while not (tmp_path / "victim").is_symlink():
                assert run.poll() is None
                time.sleep(0.05)
            victim = int((tmp_path / "victim").readlink().name)
            assert run.poll() is None
            {worker.pid: worker for worker in workers}[victim].kill()
            out, _ = run.communicate(timeout=local_cluster.PATIENCE)
        finally:
            run.kill()
        assert (run.returncode, len(client.nthreads())) == (0, 1)
        assert finished(client)["Folds"] >= FOLDS
    assert figures(out) == figures(cli(*arguments, "--jobs", 1).out)


def test_losing_every_worker_is_an_error_and_no_hang(tmp_path, monkeypatch):
    monkeypatch.setattr(parallel, "NO_WORKER_SECONDS", 1)
    with (
        local_cluster.running(tmp_path, workers=1) as (client, _),
        pytest.raises(StlPredictorError, match="has had no worker for 1 s"),
        parallel.cluster(client.scheduler.address),
    ):
        parallel.fan_out(local_cluster.die, [0], 1, "Dying")


def test_losing_the_scheduler_is_an_error_and_no_hang(tmp_path, monkeypatch):
    monkeypatch.setattr(parallel, "CONNECT_SECONDS", 2)

    def orphan(client, scheduler):
        with parallel.cluster(client.scheduler.address):
            client.close()
            scheduler.kill()
            parallel.fan_out(abs, [0], 1, "Orphaned")

    with (
        local_cluster.running(tmp_path, workers=0) as (client, (scheduler,)),
        pytest.raises(StlPredictorError, match=r"the Dask scheduler at \S+ was lost"),
    ):
        orphan(client, scheduler)


def test_a_worker_with_another_version_is_refused(client, tmp_path, monkeypatch):
    (tmp_path / "stl_predictor-99.dist-info").mkdir()
    (tmp_path / "stl_predictor-99.dist-info/METADATA").write_text("Version: 99")
    monkeypatch.syspath_prepend(tmp_path)
    with (
        pytest.raises(StlPredictorError, match="needs stl_predictor 99, but has"),
        parallel.cluster(client.scheduler.address),
    ):
        pass


def test_an_address_that_makes_no_sense_is_named(cli, bags, tmp_path):
    result = cli("train", bags, "--out", tmp_path / "m.json", "--scheduler", "pigeon://127.0.0.1")
    assert result.status == 2
    assert "no Dask scheduler answers at pigeon://127.0.0.1" in result.err
