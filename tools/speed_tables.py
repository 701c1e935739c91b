"""Rewrite the lists of functions in docs/native-loops.md and docs/derivatives.md: python tools/speed_tables.py"""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path

from gausscompat.autodiff import formulas, rules, tangent_rules
from gausscompat.lowered.helpers import Namespace, parts_of
from gausscompat.native.elementary import ELEMENTARY
from gausscompat.native.functions import FUNCTIONS
from gausscompat.native.linear import FACTORISATIONS
from gausscompat.native.reductions import REDUCTIONS

DOCS = Path(__file__).resolve().parent.parent / "docs"
GENERATED = re.compile(r"(?<=<!-- tools/speed_tables.py writes this table -->\n\n)(\|.*\n)+")


def table(rows: dict[str, Iterable[str]]) -> str:
    lines = ["| Kind | Functions |", "|---|---|"]
    for kind, helpers in rows.items():
        words = {word for namespace, word in map(parts_of, helpers) if namespace == Namespace.FUNCTION}
        lines.append(f"| {kind} | `{' '.join(sorted(words))}` |")
    return "\n".join(lines) + "\n"


def pages() -> dict[Path, str]:
    """Each page as it should be."""
    compiled: dict[str, Iterable[str]] = {
        "Elementary and special": ELEMENTARY,
        "Down columns": REDUCTIONS,
        "Factorisations": FACTORISATIONS,
        "Others": set(FUNCTIONS) - {*ELEMENTARY, *REDUCTIONS},
    }
    differentiated: dict[str, Iterable[str]] = {
        "Element by element": formulas.FORMULAS,
        "Columns and matrices": rules.METHODS,
        "Moving elements": rules.MOVES,
        "In a procedure with a long loop": [*tangent_rules.TERMS, *tangent_rules.LINEAR],
    }
    tables = {DOCS / "native-loops.md": table(compiled), DOCS / "derivatives.md": table(differentiated)}
    return {path: GENERATED.sub(text, path.read_text(encoding="utf-8")) for path, text in tables.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
