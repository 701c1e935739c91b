"""The keyword that stands for each global of CML, MAXLIK, OPTMUM and CO in a ported program."""

from __future__ import annotations

import re
from functools import cache

from gausscompat.runtime.binding import Builtin
from gausscompat.runtime.registry import registry

SHARED = ("__output", "__title", "__weight", "__row", "__altnam")

# The libraries whose globals a procedure reads, by the first pattern that its name matches.
_FAMILIES = {
    r".*mt.*|.*set|chibarsq": (),
    r"cml(count.*|poisson|negbin|hurdlep|supreme2?|expon|expgam|pareto)": ("cml", "cmlcount"),
    r"(fast)?cml.*": ("cml",),
    r"max.*|fast.*": ("maxlik",),
    r"opt(mum|prt)": ("optmum",),
    r"co|coprt": ("co",),
}
_PREFIX = re.compile(r"^_(cml_|cmlc_|max_|co_|_)?")
_WORD_START = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")


def module_of(builtin: Builtin) -> str:
    return getattr(builtin.function, "func", builtin.function).__module__


def is_estimation(builtin: Builtin) -> bool:
    return module_of(builtin).startswith("gausscompat.estimation.")


def keyword_of(name: str) -> str:
    """`par_names` for `_cml_ParNames`, and `A` for `_cml_A`."""
    word = _PREFIX.sub("", name)
    return word if len(word) == 1 else _WORD_START.sub("_", word).lower()


@cache
def keywords_of(procedure: str) -> dict[str, str]:
    """The keywords that a built-in takes, each with its global. The name is in lower case."""
    if not is_estimation(registry().functions[procedure]):
        return {}
    libraries = next((names for pattern, names in _FAMILIES.items() if re.fullmatch(pattern, procedure)), ())
    own = [variable.name for library in libraries for variable in registry().libraries[library].globals]
    return {keyword_of(name): name for name in (*own, *SHARED)}
