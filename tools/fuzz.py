"""Feed damaged files to the readers or the compiler:

    python tools/fuzz.py {readers,programs,records,projects,formulas} [--seconds N]

A case is a sample file with a few seeded mutations. It may be read or refused, but any other exception, a
dead process or a hang is a failure, and the first file of each kind is kept. No program is run. Needs POSIX.
"""

from __future__ import annotations

import argparse
import io
import multiprocessing
import random
import re
import shutil
import signal
import struct
import sys
import tempfile
import time
import traceback
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gausscompat.encoding import from_bytes
from gausscompat.errors import Fault, GaussError
from gausscompat.evaluator.interpreter import Interpreter
from gausscompat.formats.datasets import create_dataset
from gausscompat.formats.dispatch import read_table, write_table
from gausscompat.formats.matrices import read_matrix, read_string, write_matrix, write_string
from gausscompat.formats.table import Table
from gausscompat.migrate.check import check_all
from gausscompat.migrate.comparison.files import compare_files
from gausscompat.migrate.translation.program import translate
from gausscompat.runtime.options import Options
from gausscompat.runtime.paths import PROJECT_FILE
from gausscompat.runtime.project import adopt_project
from gausscompat.runtime.workspace import Workspace

ROOT = Path(__file__).resolve().parent.parent
MEMORY = 4 << 30  # bytes of address space
PATIENCE = 20  # seconds for one case
LARGEST_SAMPLE = 40_000

_EDGES = (0, 1, 2, 3, 4, 8, 16, 32, 33, 127, 128, 255, 0x7FFF, 0x8086, 0xFFFF, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF)
_TOKEN = re.compile(rb"\w+|\s+|.", re.S)
_WORDS = rb"""; ;; , . .. ... : ( ) [ ] { } ' " \ ^ & $ @ # /* */ // -> = ~ | .* $+ ! 0 1e999 0x 2i if elseif else endif
do while endo for endfor threadfor break continue goto gosub return pop proc endp retp local fn keyword struct let
string declare external load save open create output format print clear call library run dataloop endata #include
#define #ifdef #else #endif lambda __import__""".split()


def mutate_bytes(data: bytes, draw: random.Random) -> bytes:
    mutant = bytearray(data)
    for _ in range(draw.choice((1, 1, 2, 3, 8))):
        at = draw.randrange(min(len(mutant), draw.choice((16, 144, 144, len(mutant)))) + 1)
        match draw.randrange(7):
            case 0 | 1 | 2:
                at -= at % 4
                mutant[at : at + 4] = struct.pack(draw.choice(("<I", "<I", ">I")), draw.choice(_EDGES))
            case 3 | 4:
                mutant[at : at + 1] = draw.randbytes(1)
            case 5:
                del mutant[at : draw.choice((at + 8, len(mutant)))]
            case _:
                mutant[at:at] = draw.randbytes(draw.choice((1, 8, 16)))
    return bytes(mutant)


def mutate_tokens(data: bytes, draw: random.Random, words: list[bytes] = _WORDS) -> bytes:
    tokens = _TOKEN.findall(data) or [b""]
    for _ in range(draw.choice((1, 1, 1, 2, 4))):
        at = draw.randrange(len(tokens))
        other = draw.randrange(len(tokens))
        match draw.randrange(8):
            case 0:
                tokens[at] = b""
            case 1 | 2:
                tokens[at] = tokens[other]
            case 3 | 4:
                tokens[at] = b" %s %s" % (draw.choice(words), draw.choice((b"", tokens[at])))
            case 5:
                tokens[at:at] = tokens[other : other + draw.randrange(30)]
            case 6:
                tokens[at] *= draw.choice((2, 2, 300))
            case _:
                tokens[at:] = draw.choice(([b""], [draw.randbytes(2), *tokens[at:]]))
    return b"".join(tokens)


def data_samples(folder: Path) -> list[Path]:
    """A file in each binary layout."""
    x = np.arange(12.0).reshape(4, 3)
    for name, matrix in {"real": x, "complex": x * 1j, "array": x.reshape(2, 2, 3), "scalar": x[:1, :1]}.items():
        write_matrix(folder / f"{name}.fmt", matrix)
    write_string(folder / "v92.fst", b"some text")
    for size in (2, 4, 8):
        create_dataset(folder / f"size{size}.dat", ["a", "b", "c"], x, size)
    for suffix in (".xlsx", ".dta", ".parquet"):
        write_table(folder / f"table{suffix}", Table.from_cells(["a", "b", "c"], x))
    names = b"A\0\0\0\0\0\0\0B\0\0\0\0\0\0\0C\0\0\0\0\0\0\0"
    cells = x.tobytes()
    older = {
        "v89.fmt": struct.pack("<8H", 0xDDDD, 4, 3, 8, 0, 0, 0, 0) + cells,
        "v89x.fmt": struct.pack("<2H3I", 0xEEDD, 0, 4, 3, 0) + cells,
        "v92.fmt": struct.pack("<8I96x2I", 0, 0xEECDCDCD, 2, 2, 0, 0, 2, 136, 4, 3) + cells,
        "v89.fst": struct.pack("<8H", 0xDFDF, 1, 3, 0, 0, 0, 0, 0) + b"ab\0\0\0\0\0\0",
        "v92.dat": struct.pack("<10I88x", 0, 0xEECACACA, 0, 0, 0, 4, 3, 0, 8, 160) + names + bytes(8) + cells,
        "v89.dht": struct.pack("<7H114x", 0xDADA, 0, 0, 3, 24, 0, 8) + names,
        "v89x.dht": struct.pack("<2H3I112x", 0xEEDA, 8, 0, 3, 24) + names,
    }
    for name, data in older.items():
        (folder / name).write_bytes(data)
    return [folder / name for name in sorted(file.name for file in folder.iterdir())]


def program_samples(folder: Path) -> list[Path]:
    return sorted([*ROOT.glob("examples_gauss/*.cmd"), *ROOT.glob("tests/cases/**/*.gss")])


def record_samples(folder: Path) -> list[Path]:
    """Stored output: listings, and every kind of binary file."""
    listings = {
        "report.out": " MAXLIK Version 5.0.2  3/25/2023  11:45 pm\r\nParameters  Estimates  Std. err.\r\n"
        "CONST  -0.2351  0.1446\r\nSIGMA  1.5e-003  .\r\nNumber of iterations  31\r\n\x1a",
        "search.log": "iteration: 1\nfunction: 1.5\nparam. value\n 1 0.5 0.25\n\n& 0.047 &( +INF )\n2.0 - 1.5i\n",
    }
    for name, text in listings.items():
        (folder / name).write_bytes(text.encode())
    return [path for path in data_samples(folder) if path.suffix != ".dht"]


def compare_record(path: Path) -> None:
    """As `replicate` would: with itself, which must agree, and with another listing."""
    same = compare_files(path, path)
    if same.equal != same.numbers:
        raise GaussError(Fault.INTERNAL, "a record differs from itself")
    compare_files(path, path.with_name("report.out"))


def mutate_record(data: bytes, draw: random.Random) -> bytes:
    return draw.choice((mutate_bytes, mutate_tokens))(data, draw)


def project_samples(folder: Path) -> list[Path]:
    texts = {
        "table.toml": "src-path = ['src', '../lib']\ngauss-version = 10\nlenient = true\n[map]\n'c:\\data' = 'data'\n",
        "list.toml": 'src-path = "src"\ngauss-version = "3.2.38"\nmap = ["/home/ann=.", "d:=data"]\n',
    }
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")
    return [folder / name for name in texts]


def use_project(path: Path) -> None:
    """As the `gausscompat.toml` of a program that then seeks files."""
    folder = path.parent / "project"
    folder.mkdir(exist_ok=True)
    shutil.copy(path, folder / PROJECT_FILE)
    ws = Workspace(Options(quiet=True))
    ws.files.program = folder / "main.gss"
    adopt_project(ws, ws.files.program)
    for name in ("x.asc", "c:/data/x.asc", "/home/ann/x.asc"):
        ws.files.find_include(name, None)
    assert not (ws.options.allow_shell or ws.options.scheduler)


_FORMULA_TABLE = """\
y,x,Sale Month,kind,1-year,code
1.5,4,Jan-99,oak,1990,007
2.5,1,Feb-99,elm,1991,010
0.5,9,Mar-99,,1992,9
4,,Apr-99,oak,1993,9
3,2,May-99,elm,1994,12
7,5,Jun-99,elm,1995,12
"""
_FORMULAS = (
    "y ~ -1 + ln(x) + factor(kind)*lag(x, 1) + by(code)",
    "y ~ . - Sale Month - code - kind",
    "date($Sale Month, '%b-%y') + str(code) + cat(kind, 'oak') + date('1-year', %Y)",
    "sqrt(y) ~ (x + kind):1-year + upper($kind) + 0",
    ". + x:x - 1 + by(kind)",
)
_FORMULA_WORDS = b"""~ + - * : . ( ) , ' " ` $ 0 1 -1 1e999 %Y '%q%' '%Y%Y' '' y x kind code cat( str( date( factor( by(
ln( lag( rev( sumc( zeros( ntos( miss( \xff""".split()
_FORMULA_USES = ("loadd(T, f)", "loaddSA(T, f)", "dstatmt(T, f)", "olsmt(T, f)", 'glm(T, f, "poisson")',
                 "gmmFitIV(T, f)", "quantileFit(T, f, 0.5)", "tabulate(T, f)")  # fmt: skip


def formula_samples(folder: Path) -> list[Path]:
    (folder / "table.csv").write_text(_FORMULA_TABLE, encoding="utf-8")
    paths = [folder / f"{n}.formula" for n in range(len(_FORMULAS))]
    for path, text in zip(paths, _FORMULAS, strict=True):
        path.write_text(text, encoding="utf-8")
    return paths


def mutate_formula(data: bytes, draw: random.Random) -> bytes:
    return mutate_tokens(data, draw, _FORMULA_WORDS)


@cache
def _formula_users() -> Interpreter:
    interpreter = Interpreter(Workspace(Options(quiet=True), io.StringIO(), io.StringIO()))
    interpreter.run_code("".join(f"fn use{n}(T, f) = {use};" for n, use in enumerate(_FORMULA_USES)))
    return interpreter


def use_formula(path: Path) -> None:
    """In `loadd` and in each estimator. It is refused if all of them refuse it."""
    interpreter = _formula_users()
    errors = []
    for n in range(len(_FORMULA_USES)):
        try:
            with interpreter.running():
                interpreter.ws.get(f"use{n}")(str(path.with_name("table.csv")), from_bytes(path.read_bytes()))
        except GaussError as error:
            if error.fault in (Fault.INTERNAL, Fault.FAILED):
                raise GaussError(Fault.INTERNAL, error.detail) from None
            errors.append(error)
    if len(errors) == len(_FORMULA_USES):
        raise errors[0]


def read(path: Path) -> None:
    if path.suffix == ".fst":
        read_string(path)
        return
    if path.suffix == ".dht":
        path = path.with_name(f"{path.stem}.dat")
        path.write_bytes(bytes(range(96)))
    if path.suffix == ".fmt":
        read_matrix(path)
    read_table(path, lambda note: None).to_cells(lambda note: None)


def compile_program(path: Path) -> None:
    """As `check`, `run` and `translate` would."""
    for line in check_all([str(path)], Options(quiet=True)).reports[0].syntax_errors:
        if Fault.INTERNAL.value[1].lower() in line:
            raise GaussError(Fault.INTERNAL, line.partition(": ")[2])
    interpreter = Interpreter(Workspace(stdout=io.StringIO(), stderr=io.StringIO()))
    with interpreter.running():
        try:
            interpreter.compile(interpreter.linker.catalog.read(path))
        except (GaussError, RecursionError):
            raise
        except Exception as error:  # or it would be explained as a fault of the program
            raise GaussError(Fault.INTERNAL, _kind(error)) from None
    translate(Workspace(Options(quiet=True)), path, path.parent)


class Target(NamedTuple):
    samples: Callable[[Path], list[Path]]
    suffixes: tuple[str, ...]  # of further samples
    mutate: Callable[[bytes, random.Random], bytes]
    consume: Callable[[Path], None]


TARGETS = {
    "readers": Target(data_samples, (".dat", ".dht", ".fmt", ".xls", ".xlsx", ".gdat", ".dta"), mutate_bytes, read),
    "programs": Target(program_samples, (".gss", ".prg", ".src", ".e", ".g"), mutate_tokens, compile_program),
    "records": Target(record_samples, (".out", ".log", ".lst"), mutate_record, compare_record),
    "projects": Target(project_samples, (".toml",), mutate_tokens, use_project),
    "formulas": Target(formula_samples, (), mutate_formula, use_formula),
}
FINE = ("read", "refused")


def _kind(error: BaseException) -> str:
    ours = [frame for frame in traceback.extract_tb(error.__traceback__) if "gausscompat" in frame.filename]
    return f"{type(error).__name__} at {Path(ours[-1].filename).name}:{ours[-1].lineno}" if ours else repr(error)


def outcome(target: Target, path: Path) -> str:
    try:
        target.consume(path)
    except GaussError as error:
        return error.detail[:100] if error.fault is Fault.INTERNAL and str(error) else "refused"
    except Exception as error:
        return _kind(error)
    return "read"


def write_case(target: Target, samples: list[Path], draw: random.Random, folder: Path) -> Path:
    sample = draw.choice(samples)
    path = folder / f"{'pair' if sample.suffix.lower() == '.dht' else 'case'}{sample.suffix.lower()}"
    path.write_bytes(target.mutate(sample.read_bytes(), draw))
    return path


def _serve(name: str, pipe: Connection) -> None:
    import resource  # which Windows lacks; the tests call `outcome` alone

    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(EOFError):
        while True:
            pipe.send(outcome(TARGETS[name], pipe.recv()))


class Worker:
    """A process under the cap on memory, replaced whenever a case kills it or hangs."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._start()

    def _start(self) -> None:
        self._pipe, theirs = multiprocessing.Pipe()
        self._process = multiprocessing.get_context("spawn").Process(target=_serve, args=(self._name, theirs))
        self._process.start()
        theirs.close()

    def outcome(self, path: Path) -> str:
        self._pipe.send(path)
        try:
            if self._pipe.poll(PATIENCE):
                return self._pipe.recv()
            failure = f"hang on a {path.suffix} file"
        except EOFError:
            failure = f"dead process on a {path.suffix} file"
        self.stop()
        self._start()
        return failure

    def stop(self) -> None:
        self._pipe.close()
        self._process.join(2)
        self._process.kill()
        self._process.join()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target", choices=TARGETS)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--samples", type=Path, metavar="DIR", help="a folder of further samples")
    parser.add_argument("--keep", type=Path, default=Path(), metavar="DIR", help="where failing files are put")
    args = parser.parse_args()
    target = TARGETS[args.target]
    draw = random.Random(args.seed)
    counts = Counter[str]()
    further = sorted(args.samples.rglob("*")) if args.samples else []
    further = [f for f in further if f.suffix.lower() in target.suffixes and 0 < f.stat().st_size <= LARGEST_SAMPLE]
    worker = Worker(args.target)
    deadline = time.monotonic() + args.seconds
    with tempfile.TemporaryDirectory() as scratch:
        own = target.samples(Path(scratch))
        try:
            while time.monotonic() < deadline:
                path = write_case(target, further if further and draw.random() < 0.25 else own, draw, Path(scratch))
                counts[result := worker.outcome(path)] += 1
                if result not in FINE and counts[result] == 1:
                    kept = shutil.copy(path, args.keep / f"failure{args.seed}-{counts.total()}{path.suffix}")
                    print(f"{kept}: {result}", flush=True)
        finally:
            worker.stop()
    print(f"{counts.total()} cases", *(f"{count:8} {result}" for result, count in counts.most_common()), sep="\n")
    return int(any(result not in FINE for result in counts))


if __name__ == "__main__":
    sys.exit(main())
