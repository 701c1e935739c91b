"""Nothing that a program says becomes Python, LLVM code, markup or a shell's command."""

import os
import subprocess
import sys

import pytest

from gausscompat.native.loops import Accelerator

NAMES = """lambda __import__ __builtins__ __debug__ __class__ None True def import yield np op ws py self Main Place
    Partial1 T1 float double ret i64 v1""".split()
STRINGS = [r"\"\"\"", "'''", r"\"); raise SystemExit(9) #", r"\nraise SystemExit(9)", r"\r", "\\\\", "{0} %s", r"\012"]
COMMENTS = ['"""', "\nraise SystemExit(9)", "\fraise SystemExit(9)", "\u2028raise SystemExit(9)", "\\", "\x85x("]


@pytest.mark.parametrize("name", NAMES)
def test_a_name_is_a_variable_in_native_loops(gauss, name):
    gauss.ws.state(Accelerator).eager = True
    gauss.run(f"""
        proc twice({name}); retp(2 * {name}); endp;
        {name} = 0; for i (1, 50, 1); {name} = {name} + twice(i) * i; endfor;""")
    assert gauss[name] == 85850
    assert sum(loop.native_steps for loop in gauss.ws.state(Accelerator).loops)


@pytest.mark.parametrize("name", NAMES)
def test_a_name_is_a_procedure_or_a_member(gauss, name):
    gauss.run(f"struct s {{ matrix {name}; }}; struct s a; proc {name}(x); retp(x + 1); endp; a.{name} = {name}(1);")
    assert gauss.value(f"a.{name}") == 2


def test_names_are_variables_in_exact_derivatives(gauss):
    gauss.ws.options.report_speed = True
    steps = "".join(f"{name} = {before} + b;" for before, name in zip(["0", *NAMES], NAMES, strict=False))
    gauss.run(f"""library cml; cmlset; __output = 0;
        proc lpr(b, z); local {", ".join(NAMES)}; {steps} retp(-(z - {NAMES[-1]})^2 / 2); endp;
        {{ b, f, g, cov, code }} = CML(seqa(1, 1, 47), 0, &lpr, 0);""")
    assert gauss["b"] == pytest.approx(24 / len(NAMES)) and "exact" in gauss.notes


def test_strings_and_comments_stay_text_when_translated(gauss, tmp_path):
    code = "// coding: utf-7 +AAo-raise SystemExit(9)\n"
    code += "".join(f'/*{text}*/ print "{text2}"; @{text}@\n' for text in COMMENTS for text2 in STRINGS)
    code += "".join(f"proc {name}(x); retp(x + 1); endp; print {name}(1);\n" for name in NAMES)
    (program := tmp_path / 'a""".gss'.replace('"', "'" if os.name == "nt" else '"')).write_text(code, encoding="utf-8")
    subprocess.run([sys.executable, "-m", "gausscompat", "translate", program, "-o", "out.py"], check=True)
    done = subprocess.run([sys.executable, "out.py"], capture_output=True)
    assert (done.returncode, done.stdout.decode().replace(os.linesep, "\n")) == (0, gauss.run(program))


@pytest.mark.parametrize(
    "code",
    ["dos touch made;", "shell touch made;", 's = "touch made"; shell ^s;', 'call exec("touch", "made");',
     'call execbg("touch", "made");', "trap 1; dos touch made;"],
)  # fmt: skip
def test_commands_are_refused(gauss, tmp_path, code):
    assert "--allow-shell" in gauss.error(code)
    assert not (tmp_path / "made").exists()


def test_labels_are_not_markup(gauss, tmp_path):
    gauss.run(r"""
        bad = "$\\nosuch{ $"; x = 1|2|3;
        struct plotControl p; p = plotGetDefaults("xy");
        plotSetTitle(&p, bad); plotSetXLabel(&p, bad); plotSetLegend(&p, bad); plotXY(p, x, x);
        title(bad); ylabel(bad); _plegctl = 1; _plegstr = bad; loglog(x, x);""")
    assert len(list(tmp_path.glob("*.png"))) == 2
