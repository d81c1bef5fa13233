"""Real processes, and a real Dask scheduler with its workers on this machine."""

import os
import signal
import time

import numpy as np
import psutil
import pytest
from distributed import LocalCluster

from georel_core.analyses.frame.sampled import run_task
from georel_core.base import InputError
from georel_core.base.packing import unpack
from georel_core.base.running import Stopped, Work
from georel_core.jobs.executors import executor_for
from georel_core.jobs.running import run_here
from georel_core.jobs.store import Job, resume_all
from georel_core.jobs.tasks import Request
from georel_core.models.compare.comparison import Comparison, compare_methods
from georel_core.models.compare.problems import KnownCase
from georel_core.reliability import simulate
from georel_core.reliability.methods.simulate import METHODS
from tests.buildings.test_model import SMALL

KILL = getattr(signal, "SIGKILL", signal.SIGTERM)


def numbers(found):
    return [run.probabilities for run in found.runs]


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def with_a_worker_killed(executor):
    """The model also says which process ran it, through a column that the estimate ignores."""

    def slow(u):
        time.sleep(0.02)
        return np.column_stack([1 - u[:, 0], np.full(len(u), os.getpid())])

    class Killing:
        def map(self, function, batches):
            for number, part in enumerate(executor.map(function, batches)):
                if number == 15:
                    os.kill(int(part[0, 1]), KILL)
                yield part

    found = simulate(slow, 3, "crude", 3000, executor=Killing())
    assert np.array_equal(found.values[:, :1], simulate(lambda u: 1 - u[:, 0], 3, "crude", 3000).values)
    assert os.getpid() not in found.values[:, 1]


def test_local_workers_give_the_same_numbers_even_if_one_dies():
    with executor_for(2) as executor:
        spread = compare_methods(SMALL, list(METHODS), 120, work=Work(executor))
        with_a_worker_killed(executor)
    assert numbers(spread) == numbers(compare_methods(SMALL, list(METHODS), 120))


def test_a_dask_cluster_does_too(georel, tmp_path):
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**settings, scheduler_kwargs={"dashboard": False}) as cluster:
        with executor_for(cluster=cluster.scheduler_address) as executor:
            with_a_worker_killed(executor)
        (case := tmp_path / "slope.toml").write_text(georel("example", "slope").stdout)
        remote, local = (
            georel("compare", case, *flags, "--json").document["outputs"][0]["methods"]
            for flags in (["--cluster", cluster.scheduler_address], ["--workers", 1])
        )
    assert [one["probability"] for one in remote] == [one["probability"] for one in local]
    assert "not both" in georel("compare", case, "--workers", 2, "--cluster", "x", code=2).stderr
    with pytest.raises(InputError, match="no Dask scheduler"), executor_for(cluster="nonsense://"):
        pass


def test_a_command_goes_on_from_where_it_stopped(monkeypatch, tmp_path):
    request = Request.of("comparison", KnownCase(), 1, methods=["crude", "subset", "sobol"], samples=30_000)
    call, counts = KnownCase.__call__, []
    monkeypatch.setattr(KnownCase, "__call__", lambda self, u: counts.append(len(u)) or call(self, u))

    def stop(share, _):
        if share > 0.8:
            raise Stopped

    with pytest.raises(Stopped):
        run_here(request, run_task, stop)
    counts.clear()
    resumed = run_here(request, run_task, lambda *_: None)
    assert 10_000 < sum(counts) < 30_000
    assert not list((tmp_path / "home" / "unfinished").iterdir())
    assert numbers(resumed) == numbers(run_task(request, Work()))


def test_a_job_is_queued_cancelled_killed_and_resumed():
    request = Request.of("comparison", SMALL, 2, methods=["crude"], samples=5000)
    job = Job.start(request)
    try:
        until(lambda: job.state.stage == "running")
        waiting = Job.start(request.but(settings={**request.settings, "seed": 1}))
        until(lambda: waiting.state.stage == "queued")
        waiting.cancel()
        until(lambda: waiting.state.stage == "cancelled" and job.state.share > 0.1)
        (process,) = (
            p for p in psutil.Process().children() if p.status() != "zombie" and str(job.folder) in p.cmdline()
        )
        workers = process.children()
        process.kill()
        until(lambda: not any(one.is_running() and one.status() != "zombie" for one in workers))
        assert not job.is_alive
        assert not job.state.ended
        resume_all()
        until(lambda: job.state.ended)
    finally:
        job.cancel()
    assert job.state.stage == "done"
    assert waiting.state.stage == "cancelled"
    assert numbers(unpack(Comparison, job.packed_result())) == numbers(run_task(request, Work()))
