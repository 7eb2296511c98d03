"""A real scheduler and two worker processes, all on loopback."""

import json
import subprocess
import sys
from functools import partial

import pytest

import lagrange
from lagrange import MTSP, Fleet
from lagrange.batch import Batch
from lagrange.mtsp.auto.plan import solve_auto
from lagrange.mtsp.layered.branching.branch import Job
from lagrange.mtsp.layered.branching.tree import Tree
from lagrange.mtsp.methods import METHODS
from tests.mtsp.layered.schedules import BRANCHING
from tests.support import assert_sound, optimum, small_problem

distributed = pytest.importorskip("distributed")

QUICK = {"method": lagrange.Classic(lp_fallback=False), "max_iterations": 200, "time_limit": None}


@pytest.fixture
def cluster(tmp_path):
    """A client, and the worker processes by name."""
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=0, scheduler_kwargs={"dashboard": False}, **loopback
        ) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        command = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address]
        command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command += ["--no-nanny", "--nthreads", "1", "--local-directory", tmp_path / "dask"]
        workers = {
            name: subprocess.Popen([*command, "--name", name], stderr=subprocess.DEVNULL)
            for name in ("first", "second")
        }
        try:
            client.wait_for_workers(2, timeout=120)
            yield client, workers
        finally:
            for worker in workers.values():
                worker.kill()
                worker.wait()


def test_every_row_arrives_once_though_a_worker_is_killed(cluster, tmp_path, cli):
    client, workers = cluster
    problems = [MTSP.random(9 + seed % 3, seed) for seed in range(16)]
    lagrange.solve(problems[0], **QUICK)  # compiles once, for both workers
    batch, arrived, killed = Batch(problems, tmp_path / "out", QUICK), [], []
    submit = client.submit

    def submit_then_kill(*args, **kwargs):
        """Mid-batch, kill a worker that holds a task."""
        future = submit(*args, **kwargs)
        while len(arrived) >= 3 and not killed and not future.done():
            holders = [address for address, tasks in client.processing().items() if tasks]
            if holders:
                killed.append(client.scheduler_info()["workers"][holders[0]]["name"])
                workers[killed[0]].kill()
        return future

    client.submit = submit_then_kill
    batch.run(client, None, lambda index, entry: arrived.append((index, entry)))

    assert len(killed) == len(client.nthreads()) == 1
    assert sorted(index for index, _ in arrived) == list(range(16))
    assert len(list((tmp_path / "out").iterdir())) == 16
    for index, entry in arrived:
        assert entry.outcome.fingerprint == problems[index]._fingerprint
        assert_sound(problems[index], entry.outcome, optimum(problems[index]))
        assert lagrange.load_result(entry.path).tour == entry.outcome.tour

    # The survivor serves the public function and the command too.
    results = lagrange.solve_many([problems[1], "missing.tsp"], executor=client, **QUICK)
    assert results[0].lower_bound == dict(arrived)[1].outcome.lower_bound
    assert isinstance(results[1], FileNotFoundError)
    fleet = Fleet.random(9, stops_per_vehicle=3)
    here = lagrange.solve(fleet)
    [there] = lagrange.solve_many([fleet], executor=client)
    assert (there.status, there.routes) == ("optimal", here.routes)
    assert lagrange.verify(fleet, there).upper_bound == pytest.approx(here.upper_bound)
    lagrange.write(problems[2], tmp_path / "one.json")
    flags = "--method", "classic", "--max-iterations", "5", "--json"
    done = cli("batch", tmp_path / "one.json", "--scheduler", client.scheduler.address, *flags)
    [row] = json.loads(done.out)
    assert done.status == 0 and 0 < row["lower_bound"] <= optimum(problems[2]) * (1 + 1e-12)


def test_branches_run_on_the_workers_though_one_is_killed(cluster, cli, monkeypatch, tmp_path):
    client, workers = cluster
    monkeypatch.setitem(METHODS, lagrange.Auto, partial(solve_auto, schedule=BRANCHING))
    merge, merged, jobs, itself = Tree.merge, [], [], distributed.Client.submit

    def merge_then_kill(tree, task, outcome):
        merged.append(merge(tree, task, outcome))
        if len(merged) == 3:
            busy = [address for address, tasks in client.processing().items() if tasks]
            known = client.scheduler_info()["workers"]
            workers[known[(busy or list(known))[0]]["name"]].kill()

    def counted(self, function, *args, **options):
        jobs.extend(each for each in (*function.args, *args) if isinstance(each, Job))
        return itself(self, function, *args, **options)

    monkeypatch.setattr(Tree, "merge", merge_then_kill)
    monkeypatch.setattr(distributed.Client, "submit", counted)
    problem, out = small_problem("general", 9, 0), tmp_path / "run.npz"
    lagrange.write(problem, tmp_path / "problem.npz")
    address = client.scheduler.address
    solved = cli("solve", tmp_path / "problem.npz", "--scheduler", address, "--out", out, "--json")
    assert "warning" not in solved.err and f"{address}: 2" in solved.err
    assert solved.json["status"] == "optimal" and len(merged) > 5 and len(jobs) == 1
    assert solved.json["upper_bound"] == pytest.approx(optimum(problem))
    assert cli("verify", out, "--replay", "--json").json["complete"]
