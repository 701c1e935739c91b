import subprocess
import sys

from gausscompat.cli import main


def command(*args, cwd=None, stdin=""):
    return subprocess.run(
        [sys.executable, "-m", "gausscompat", *args], cwd=cwd, input=stdin, capture_output=True, text=True
    )


def test_runs_a_file_with_or_without_the_word_run(tmp_path):
    (tmp_path / "A.CMD").write_bytes(b'print "done";\r\n\x1a')
    assert command("run", "a.cmd", cwd=tmp_path).stdout == command("a.cmd", cwd=tmp_path).stdout == "done\n"


def test_piped_input_is_a_program():
    assert command(stdin="2*3;").stdout.split() == ["6.0000000"]


def test_an_error_goes_to_standard_error_with_status_1():
    done = command("-e", 'print "first"; x = inv(zeros(2,2));')
    assert (done.returncode, done.stdout) == (1, "first\n")
    assert done.stderr.startswith("error G0048 : Matrix singular\n\t<code>, line 1\n")


def test_wrong_usage_has_status_2():
    assert command("run").returncode == 2


def test_src_path_and_quiet(tmp_path):
    (tmp_path / "three.asc").write_text("1 2 3")
    args = ("-e", "load x[2,2] = three.asc; sumc(vec(x));", "--src-path", str(tmp_path))
    assert "3 values for a 2x2 matrix" in command(*args).stderr
    quiet = command(*args, "--quiet")
    assert (quiet.stdout.split(), quiet.stderr) == (["7.0000000"], "")


def test_bad_option_values_are_wrong_usage():
    for option in (["--gauss-version", "nan"], ["--jobs", "0"], ["--map", "old"]):
        done = command("-e", "1;", *option)
        assert done.returncode == 2 and "Traceback" not in done.stderr


def test_code_needs_no_last_semicolon():
    assert command("-e", 'x = "a;b"; print x // a comment').stdout == "a;b\n"


def test_a_profile_is_reported_even_after_an_error(capsys):
    assert main(["--profile", "-e", "call sleep(0.1);\nx = inv(zeros(2, 2));"]) == 1
    told = capsys.readouterr().err
    assert "line 1:  call sleep(0.1);" in told and "Matrix singular" in told
