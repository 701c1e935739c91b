"""Real processes meet a full disk, a closed pipe, Ctrl-C and a kill."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from gausscompat.cli import main
from gausscompat.formats.datasets import open_dataset
from gausscompat.formats.writing import replacing

resource = pytest.importorskip("resource")
GAUSS = [sys.executable, "-m", "gausscompat"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@contextmanager
def full_disk(room=2000):
    """No file can grow beyond `room` bytes."""
    before, bytecode = resource.getrlimit(resource.RLIMIT_FSIZE), sys.dont_write_bytecode
    sys.dont_write_bytecode = True  # Python would leave a cut .pyc file
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
        sys.dont_write_bytecode = bytecode


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize(
    ("target", "words"),
    [
        ("x.fmt", ["-e", "x = ones(900, 1); save x;"]),
        ("x.fst", ["-e", "x = chrs(ones(9000, 1) * 65); save x;"]),
        ("x.dat", ["-e", 'call saved(ones(900, 1), "x", "a");']),
        ("x.csv", ["-e", 'call saved(ones(9000, 1), "x.csv", "a");']),
        *((f"x.{kind}", ["convert", "big.csv", f"x.{kind}"]) for kind in "dat fmt tsv dta parquet".split()),
        ("new/big.cmd", ["chgvar", "ml4tocml", "new", "big.cmd"]),
        ("x.py", ["translate", "big.cmd", "-o", "x.py"]),
    ],
)
def test_a_full_disk_leaves_the_earlier_file(target, words, capsys):
    Path("big.csv").write_text("a\n" + "".join(f"{n}.5\n" for n in range(900)))
    Path("big.cmd").write_text("library maxlik;\n" + "maxset;\n" * 400)
    Path("new").mkdir()
    Path(target).write_text("earlier")
    before = contents()
    with full_disk():
        status = main(words)
    assert status == 1 and contents() == before
    told = capsys.readouterr().err
    assert "Write error" in told and target in told


@pytest.mark.parametrize("graph", ["library pgraph; xy(1|2, 3|4);", "plotLayout(1, 2, 1); plotXY(1|2, 3|4);"])
def test_a_full_disk_under_a_figure_loses_neither_the_earlier_one_nor_the_run(graph, capsys):
    Path("figure-1.png").write_text("earlier")
    before = contents()
    with full_disk():
        status = main(["-e", graph + 'print "done";'])
    assert status == 0 and contents() == before
    printed, told = capsys.readouterr()
    assert "done" in printed and "a figure is not saved" in told and "figure-1.png" in told


def test_a_full_disk_under_a_workbook_gives_one_error():
    Path("big.csv").write_text("a\n" + "1.5\n" * 900)
    Path("x.xlsx").write_text("earlier")
    with full_disk():
        done = subprocess.run([sys.executable, "-B", *GAUSS[1:], "convert", "big.csv", "x.xlsx"], capture_output=True)
    assert done.stderr.startswith(b"error G0011") and len(done.stderr.splitlines()) == 2
    assert Path("x.xlsx").read_text() == "earlier"


def test_a_failure_to_close_hides_no_error(capsys):
    with full_disk():
        assert main(["-e", "plotLayout(1, 2, 1); plotXY(1|2, 3|4); inv(zeros(2, 2));"]) == 1
    told = capsys.readouterr().err
    assert "Matrix singular" in told and "a figure is not saved" in told


def test_a_full_disk_leaves_whole_rows_and_what_was_printed(gauss):
    with full_disk():
        assert "d.dat" in gauss.error("create f = d with x, 3, 8; for i (1, 999, 1); call writer(f, i~i~i); endfor;")
        assert "log.out" in gauss.error('output file = log.out reset; do while 1; print "row"; endo;')
    assert open_dataset(Path("d.dat")).read()[:, 2].tolist() == list(range(1, 74))
    assert Path("log.out").read_text() == "row\n" * 500


def test_ctrl_c_while_replacing_leaves_the_earlier_file():
    Path("x").write_text("earlier")
    with pytest.raises(KeyboardInterrupt), replacing(Path("x")) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert contents() == {Path("x"): b"earlier"}


def test_replacing_keeps_links_modes_and_pipes():
    (real := Path("r" * 250)).touch(0o600)
    Path("link").symlink_to(real)
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    for name in ("link", "pipe"):
        with replacing(Path(name)) as file:
            file.write(b"new")
    assert (real.read_text(), real.stat().st_mode & 0o777, os.read(reader, 9)) == ("new", 0o600, b"new")
    os.close(reader)


@contextmanager
def stopped_by(number, code):
    """Runs code until the block ends, and then sends it a signal."""
    process = subprocess.Popen([*GAUSS, "-e", code, "--jobs", "1"], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    try:
        yield
        process.send_signal(number)
        told = process.communicate(timeout=60)[1]
    finally:
        process.kill()
    assert (process.returncode, told) == ((130, b"interrupted\n") if number == signal.SIGINT else (-number, b""))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_signal_loses_neither_saved_nor_printed_work(number, gauss):
    code = "output file = log.out reset; for i (1, 1e9, 1); x = i * ones(1e5, 1); save x; print i; endfor;"
    with stopped_by(number, code):
        wait_for(lambda: Path("log.out").exists() and Path("log.out").stat().st_size > 100)
    printed = np.loadtxt("log.out")
    gauss.run("load x;")
    assert gauss["x"].size == 1e5 and np.unique(gauss["x"]) - printed[-1] in (0, 1)
    assert printed.tolist() == list(range(1, len(printed) + 1))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_bootstrap_keeps_its_finished_resamples(number, gauss):
    code = """library cml; cmlset; __output = 0; _cml_State = 1; proc lpr(b, z); retp(-(z - b)^2 / 2); endp;
        _cml_NumSample = {}; _cml_BootFname = "{}"; call CMLBoot(seqa(1, 1, 30), 0, &lpr, 0);"""
    with stopped_by(number, code.format(100_000, "long")):
        wait_for(lambda: Path("long.dat").exists() and open_dataset(Path("long.dat")).rows >= 3)
    gauss.run(code.format(3, "short"))
    np.testing.assert_allclose(gauss.value('loadd("long")')[:3], gauss.value('loadd("short")'))


@pytest.mark.parametrize(
    ("code", "status", "told"),
    [("do while 1; print 1; endo;", 0, b""), ("print 1;", 0, b""), ("print 1; inv(zeros(2,2));", 1, b"error G0048")],
)
def test_a_closed_pipe_ends_quietly_but_hides_no_error(code, status, told, monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*GAUSS, "-e", code], stdout=writer, stderr=subprocess.PIPE, timeout=60)
    os.close(writer)
    assert (done.returncode, done.stderr.partition(b" :")[0]) == (status, told)


def test_closed_streams_do_not_stop_a_program():
    reader, writer = os.pipe()
    os.close(reader)
    Path("x.asc").write_text("1 2 3")
    code = "load x[2,2] = x.asc; print x; save x;"  # with a note
    done = subprocess.run([*GAUSS, "-e", code], stderr=writer, preexec_fn=lambda: os.close(1), timeout=60)
    os.close(writer)
    assert done.returncode == 0 and Path("x.fmt").exists()
