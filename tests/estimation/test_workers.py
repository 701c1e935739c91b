"""Resamples and profiles on local workers and on a Dask cluster."""

import os
import signal
import socket
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

from gausscompat.engine import parallel
from gausscompat.formats.datasets import open_dataset

MODEL = """
library cml; cmlset; __output = 0;
rndseed 1; x = ones(50,1)~rndn(50,1); y = x*(1|.5) + rndn(50,1);
fn half(e) = e^2/2;
loss = &half;
proc loglik(b,y);
    local f,total; f = loss; local f:proc;
    total = 0; for i (1,3,1); total = total + b[2]/3; endfor;
    retp(-f(y - x*(b[1]|total)));
endp;
proc inside(b); retp(2 - b'b); endp;
proc prior(b); retp(pdfn(b[1])); endp;
_cml_IneqProc = &inside; _cml_PriorProc = &prior; _cml_NumSample = 12; _cml_BootFname = "draws";
calls = 0; seen = 0;
proc lpr(b,y); EFFECT retp(loglik(b,y)); endp;
"""
BOOT = '_cml_State = 1; call CMLBoot(y,0,&lpr,0|0); result = loadd("draws");'
BAYES = BOOT.replace("Boot", "Bayes")
LIMITS = "{ b,f,g,c,r } = CML(y,0,&lpr,0|0); _cml_Select = 1|2|1|2; result = CMLPflClimits(b,f,y,0,&lpr);"


@pytest.fixture
def sent(monkeypatch):
    """The results that have come from workers."""
    results = []
    elsewhere = parallel.Workers._elsewhere

    def watch(*args):
        for result in elsewhere(*args):
            results.append(result)
            yield result

    monkeypatch.setattr(parallel.Workers, "_elsewhere", watch)
    return results


@pytest.fixture
def unstarted(monkeypatch):
    """A worker's part is done in this process, on the copy that it would be sent."""

    def work(jobs, parcel, items, pace):
        return (parallel._work(parcel, parcel, [item]) for item in items)

    monkeypatch.setattr(parallel, "_on_this_machine", work)


def run(gauss, jobs, code, effect=""):
    gauss.ws.options.jobs = jobs
    printed = gauss.run("new;" + MODEL.replace("EFFECT", effect) + code)
    return [printed, *(np.asarray(gauss[name]).tolist() for name in ("result", "calls", "seen"))]


@pytest.mark.parametrize("code", [BOOT, BAYES, LIMITS], ids=["boot", "bayes", "limits"])
def test_results_do_not_depend_on_the_workers(gauss, sent, code):
    assert run(gauss, 2, code) == run(gauss, 1, code)
    assert len(sent) >= 3 and "in this process" not in gauss.notes


def test_nor_does_the_rounding_of_a_compiled_loop(gauss, unstarted):
    effect = """local a,t; a = (.6~.8)|(-.8~.6); t = 1|1;
        for i (1,200,1); t = inv(a)*t; endfor;
        b = b + sin(1e14*t)/100; @ which magnifies the last digits @"""
    gauss.ws.options.exact_derivatives = False
    code = "_cml_NumSample = 4;" + BOOT
    assert run(gauss, 2, code, effect) == run(gauss, 1, code, effect)
    assert "in this process" not in gauss.notes


def test_a_dataframe_reaches_a_worker_whole(gauss, unstarted):
    code = 'shifts = asDF("none"$|"up", "kind") ~ asDF(0|0.25, "by"); _cml_NumSample = 4;' + BOOT
    by_label = 'b = b + selif(shifts[.,"by"], shifts[.,"kind"] .== "up");'
    np.testing.assert_allclose(run(gauss, 2, code, by_label)[1], run(gauss, 1, code, "b = b + 0.25;")[1], atol=1e-5)
    assert "in this process" not in gauss.notes


def test_a_global_may_be_scratch_space(gauss, sent):
    assert run(gauss, 2, BOOT, "seen = b;") == run(gauss, 1, BOOT, "seen = b;")
    assert len(sent) == 10


@pytest.mark.parametrize(
    "effect, reason",
    [
        ("calls = calls + 1;", "may carry the global calls"),
        ("x[1,1] = x[1,1] + 1e-13;", "may carry the global x"),
        ("if b[2] > .5; print b[2]; endif;", "prints"),
        ("b = b + 1e-15*rndu(1,1);", "uses random numbers"),
        ("save b;", "uses random numbers, files"),
    ],
)
def test_a_procedure_with_an_effect_stays_in_this_process(gauss, unstarted, effect, reason):
    code = "_cml_NumSample = 4;" + BOOT
    assert run(gauss, 2, code, effect) == run(gauss, 1, code, effect)
    assert f"not on workers: a procedure {reason}" in gauss.notes


def test_an_error_on_a_worker_is_shown_as_any_other(gauss, unstarted):
    program = "new;" + MODEL.replace("EFFECT", "if seen and b[2] > seen; b = b[3]; endif;") + BOOT
    program += "seen = maxc(result[.,2]) - 1e-3;" + BOOT
    messages = []
    for gauss.ws.options.jobs in (1, 2):
        messages.append(gauss.error(program))
    assert messages[0] == messages[1] and "Index out of range" in messages[0]
    assert "not on workers: error G0058" in gauss.notes


def test_workers_start_by_themselves_only_when_that_pays(monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda **_: 2)
    workers = parallel.Workers()
    assert set(workers.map(lambda _: os.getpid(), range(50))) == {os.getpid()}
    results = workers.map(lambda _: time.sleep(0.1) or os.getpid(), range(1000))
    assert any(next(results) != os.getpid() for _ in range(5))
    results.close()


@pytest.mark.skipif(os.name != "posix", reason="sends signals")
@pytest.mark.parametrize("jobs, sign", [(1, "SIGKILL"), (2, "SIGINT")])
def test_finished_resamples_outlive_the_program(tmp_path, jobs, sign):
    code = MODEL.replace("EFFECT", "") + "_cml_NumSample = 1e6;" + BOOT
    command = [sys.executable, "-m", "gausscompat", "--gauss-version", "24", "--jobs", str(jobs), "-e", code]
    path = tmp_path / "draws.dat"
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        try:
            wait_for(lambda: rows(path) >= 5)
            os.killpg(process.pid, getattr(signal, sign))
            told = process.communicate(timeout=60)[1]
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
    assert told == ("interrupted\n" if sign == "SIGINT" else "")
    draws = open_dataset(path).read()
    assert len(draws) >= 5 and (np.abs(draws - [1, 0.5]) < 1).all()


def test_workers_end_with_a_parent_that_is_killed(tmp_path):
    """The workers hold their parent's standard error, so that pipe closes only when they have all ended."""
    code = """if True:
        import os, pathlib, time
        from gausscompat.engine.parallel import Workers
        parent = os.getpid()
        def task(item):
            if os.getpid() != parent:
                pathlib.Path(f"{os.getpid()}.worker").touch()
                time.sleep(600)
        list(Workers(2).map(task, range(9)))"""
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path, stderr=subprocess.PIPE) as process:
        wait_for(lambda: len(list(tmp_path.glob("*.worker"))) == 2)
        process.kill()
        process.communicate(timeout=60)
    assert process.stderr.closed


def rows(path):
    return open_dataset(path).rows if path.exists() else 0


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_a_cluster_that_loses_a_worker(gauss, sent, tmp_path):
    distributed = pytest.importorskip("distributed")
    code = "_cml_NumSample = 80;" + BOOT
    expected = run(gauss, 1, code)
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=0, **loopback) as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, "--nthreads=1"]
        command += ["--host=127.0.0.1", "--no-nanny", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        workers = [subprocess.Popen([*command, f"--name={n}"], stderr=subprocess.DEVNULL) for n in "ab"]
        done_at_kill = []

        def kill_one():
            wait_for(lambda: sent and any(w.name == "a" and w.processing for w in cluster.scheduler.workers.values()))
            workers[0].kill()
            done_at_kill.append(len(sent))

        try:
            wait_for(lambda: len(cluster.scheduler.workers) == 2)
            killer = threading.Thread(target=kill_one, daemon=True)
            killer.start()
            gauss.ws.options.scheduler = cluster.scheduler_address
            assert run(gauss, None, code) == expected
            assert 0 < done_at_kill[0] < len(sent) == 79
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_a_scheduler_that_does_not_answer(gauss, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(parallel, "_PATIENCE", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        gauss.ws.options.scheduler = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert "no Dask scheduler answers" in gauss.error(MODEL.replace("EFFECT", "") + BOOT)
