"""The options that several commands share."""

from __future__ import annotations

import argparse
import math
from contextlib import suppress
from pathlib import Path

from gausscompat.runtime.options import Options


def _mapping(text: str) -> tuple[str, str]:
    old, equals, new = text.partition("=")
    if not old or not equals:
        raise argparse.ArgumentTypeError(f"{text} is not of the form OLD=NEW")
    return old, new


def positive(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"{text} is not a whole number above 0")
    return int(text)


def not_negative(text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) < math.inf:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text} is not a number of 0 or more")


def _version(text: str) -> int:
    """The major number of a version such as 10 or 3.2.38."""
    return positive(text.partition(".")[0])


def add_source_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--src-path", action="append", type=Path, default=[], metavar="DIR",
        help="where else to find includes, .g files, libraries and data; repeatable")  # fmt: skip
    add(
        "--map", action="append", type=_mapping, default=[], metavar="OLD=NEW", help="rewrite a path prefix; repeatable"
    )
    add("--gauss-version", type=_version, metavar="N", help="use the random streams of that version of GAUSS")
    add(
        "--lenient",
        action=argparse.BooleanOptionalAction,
        help="a name, include or library that nothing supplies gets a note, and fails only if it is reached",
    )
    add("--allow-shell", action="store_true", help="let dos, shell and exec run")
    add("--quiet", action="store_true", help="no notes or progress")


def _add_plot_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--plots",
        type=Path,
        default=Path(),
        metavar="DIR[:FORMAT]",
        help="where figures are saved; as PNG, or as in figures:pdf, :svg, :eps",
    )
    add("--no-plots", action="store_true", help="save no figures")


def add_run_options(parser: argparse.ArgumentParser) -> None:
    add_source_options(parser)
    _add_plot_options(parser)
    add = parser.add_argument
    add("--jobs", type=positive, metavar="N", help="the number of local workers for resamples and profiles")
    add("--scheduler", metavar="ADDRESS", help="run resamples and profiles on this Dask cluster")
    add("--derivatives", choices=["auto", "numeric"], default="auto", help="numeric turns exact derivatives off")
    add("--no-native", action="store_true", help="do not compile hot loops to machine code")
    add("--report-speed", action="store_true", help="say which loops and procedures were accelerated, and why not")


def source_options(args: argparse.Namespace) -> Options:
    return Options(
        src_path=[folder.absolute() for folder in args.src_path],
        path_map=args.map,
        gauss_version=args.gauss_version,
        lenient=args.lenient,
        allow_shell=args.allow_shell,
        quiet=args.quiet,
    )


def run_options(args: argparse.Namespace) -> Options:
    options = source_options(args)
    options.plots = None if args.no_plots else args.plots.absolute()
    options.jobs = args.jobs
    options.scheduler = args.scheduler
    options.exact_derivatives = args.derivatives == "auto"
    options.native = not args.no_native
    options.report_speed = args.report_speed
    return options


def ported_options(name: str, argv: list[str]) -> Options:
    """The options given to a ported program, which has no GAUSS code to compile or to differentiate."""
    parser = argparse.ArgumentParser(prog=name, description="A program ported from GAUSS.")
    add_source_options(parser)
    _add_plot_options(parser)
    args = parser.parse_args(argv)
    if args.lenient is not None:
        parser.error("--lenient is for GAUSS source, and a ported program has none")
    options = source_options(args)
    options.plots = None if args.no_plots else args.plots.absolute()
    return options


def script_options(name: str, argv: list[str]) -> Options:
    """The options given to a translated program."""
    parser = argparse.ArgumentParser(prog=name, description="A program translated from GAUSS.")
    add_run_options(parser)
    return run_options(parser.parse_args(argv))
