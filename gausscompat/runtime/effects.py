"""What a built-in does besides returning values, as it declares with `@builtin(effects=...)`.

Every pass that repeats, skips, reorders or moves a call asks these flags: the differentiator, the loop compiler,
the workers and the translators. A built-in that takes the workspace and declares nothing may do anything to it.
"""

from __future__ import annotations

from enum import Flag, auto


class Effect(Flag):
    NONE = 0
    CLOCK = auto()  # its result can depend on the date or the time
    RANDOM = auto()  # it draws from a random stream, or sets one
    SETS_DETL = auto()  # it changes nothing but the determinant that `detl` reads
    READS_SETTINGS = auto()  # it reads the workspace's tolerances or its trap flag, and changes nothing
    READS_GLOBALS_BY_NAME = auto()  # it can read any global
    ASSIGNS_GLOBALS_BY_NAME = auto()  # it can assign any global
    LOCALS_BY_NAME = auto()  # it can reach the calling procedure's locals
