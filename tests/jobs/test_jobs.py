import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from big2prism import CheckerError, InputError, LimitError, ModelWarning
from big2prism._jobs import cluster as cluster_module
from big2prism._jobs.child import Deadline
from big2prism._jobs.pool import run_jobs
from jobs import sample_jobs
from jobs.local_cluster import ENVIRONMENT, Cluster, eventually


@pytest.fixture(params=["here", "children", "cluster"])
def place(request):
    if request.param != "cluster":
        return {"jobs": 1 if request.param == "here" else 2}
    cluster = request.getfixturevalue("cluster")
    cluster.scale(2)
    return {"scheduler": cluster.address}


def started(folder, count):
    """The process and parent of each job that waits for the gate, once there are enough."""
    eventually(lambda: len(list(folder.glob("*.started"))) >= count)
    return [tuple(map(int, path.name.split(".")[:2])) for path in folder.glob("*.started")]


def gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_results_come_in_order(place):
    heard = []
    results = run_jobs(sample_jobs.square, [(n,) for n in range(5)], **place, progress=lambda *both: heard.append(both))
    assert [square for square, _ in results] == [0, 1, 4, 9, 16]
    assert ({pid for _, pid in results} == {os.getpid()}) == (place == {"jobs": 1})
    assert heard == [(done, 5) for done in range(1, 6)]
    assert run_jobs(sample_jobs.square, [], **place) == []


def test_the_first_job_in_order_is_heard_and_not_the_quickest(place):
    with pytest.warns(ModelWarning) as caught, pytest.raises(InputError) as raised:
        run_jobs(sample_jobs.grumble, [(1, 0, False), (2, 0.4, True), (3, 0, True)], **place)
    assert [str(w.message) for w in caught if w.category is ModelWarning] == ["warning 1", "warning 2"]
    assert (str(raised.value), raised.value.line) == ("m.big:2:2: fault 2", 2)


def test_jobs_may_start_processes(place):
    assert run_jobs(sample_jobs.ask_own_child, [(4,), (81,)], **place) == [2, 9]


def test_a_crash_is_a_message():
    with pytest.raises(CheckerError, match="the process of a job crashed"):
        run_jobs(sample_jobs.crash, [(), ()], jobs=2)


def test_the_deadline_ends_the_children(tmp_path):
    before = set(psutil.Process().children())
    with pytest.raises(LimitError, match="time limit"):
        run_jobs(sample_jobs.wait_for_gate, [(tmp_path, n) for n in range(9)], jobs=2, deadline=Deadline(0.3))
    assert set(psutil.Process().children()) <= before


def test_the_deadline_holds_between_local_jobs():
    with pytest.warns(ModelWarning), pytest.raises(LimitError, match="time limit"):
        run_jobs(sample_jobs.grumble, [(1, 0.3, False), (2, 0, True)], deadline=Deadline(0.2))


def test_an_unguarded_script_runs_once_and_ctrl_c_leaves_no_child(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import signal\n"
        "from big2prism._jobs.pool import run_jobs\n"
        "from jobs.sample_jobs import wait_for_gate\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "print('begun', flush=True)\n"
        "run_jobs(wait_for_gate, [('.', n) for n in range(50)], jobs=2)\n"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, script], cwd=tmp_path, env=ENVIRONMENT, **pipes) as process:
        children = started(tmp_path, 2)
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=60)
    assert out == "begun\n" and err.endswith("KeyboardInterrupt\n")
    assert all(gone(pid) for pid, _ in children)


@pytest.mark.parametrize("settings", [{"jobs": 0}, {"jobs": 1.5}, {"jobs": 2, "scheduler": "tcp://127.0.0.1:0"}])
def test_bad_settings_are_refused(settings):
    with pytest.raises(InputError, match="jobs"):
        run_jobs(sample_jobs.square, [(1,)], **settings)


def test_the_jobs_of_a_lost_worker_are_done_by_another(cluster, tmp_path):
    cluster.scale(2)
    with ThreadPoolExecutor(1) as thread:
        arguments = [(tmp_path, n) for n in range(4)]
        results = thread.submit(run_jobs, sample_jobs.wait_for_gate, arguments, scheduler=cluster.address)
        try:
            job, worker = started(tmp_path, 2)[0]
            cluster.kill(worker)
            if sys.platform == "linux":
                eventually(lambda: gone(job))
        finally:
            (tmp_path / "gate").touch()
        assert results.result() == [0, 1, 2, 3]


def test_a_job_that_nobody_waits_for_stops_on_its_worker(cluster, tmp_path):
    class OnceStarted(Deadline):
        def remaining(self):
            if list(tmp_path.glob("*.started")):
                raise self.error()

    cluster.scale(1)
    with pytest.raises(LimitError):
        run_jobs(sample_jobs.wait_for_gate, [(tmp_path, 0)], scheduler=cluster.address, deadline=OnceStarted(1))
    [(job, _)] = started(tmp_path, 1)
    assert eventually(lambda: gone(job))


def test_a_worker_of_another_version_is_refused(cluster, monkeypatch):
    cluster.scale(1)
    monkeypatch.setattr(cluster_module, "__version__", "0.0.1")
    with pytest.raises(CheckerError, match="a worker has big2prism"):
        run_jobs(sample_jobs.square, [(1,)], scheduler=cluster.address)


def test_a_worker_that_cannot_import_the_job_says_so_and_lives(cluster, monkeypatch):
    cluster.scale(1)
    monkeypatch.setitem(sys.modules, "not_installed", cluster_module)
    monkeypatch.setattr(cluster_module.work, "__module__", "not_installed")
    with pytest.raises(CheckerError, match="No module named 'not_installed'.*on every worker"):
        run_jobs(sample_jobs.square, [(1,)], scheduler=cluster.address)
    assert [worker.poll() for worker in cluster.workers.values()] == [None]


def test_no_workers_and_then_no_scheduler(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    empty = Cluster(tmp_path)

    class KillsScheduler(Deadline):
        looks = 0

        def remaining(self):
            self.looks += 1
            if self.looks == 3:
                empty.close()

    try:
        with monkeypatch.context() as patch, pytest.raises(CheckerError, match="has no workers; start one with"):
            patch.setattr(cluster_module, "_SECONDS_WITHOUT_WORKERS", 0.1)
            run_jobs(sample_jobs.square, [(1,)], scheduler=empty.address)
        with pytest.raises(CheckerError, match="was lost before the work was done"):
            run_jobs(sample_jobs.square, [(1,)], scheduler=empty.address, deadline=KillsScheduler(None))
    finally:
        empty.close()


def test_an_unreachable_scheduler_is_a_message(monkeypatch, capfd):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster_module, "_SECONDS_TO_CONNECT", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(CheckerError, match="cannot be reached"):
            run_jobs(sample_jobs.square, [(1,)], scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
    assert capfd.readouterr().err == ""


def test_missing_dask_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(CheckerError, match=r"pip install 'dask\[distributed\]'"):
        run_jobs(sample_jobs.square, [(1,)], scheduler="tcp://127.0.0.1:0")
