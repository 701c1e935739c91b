"""Every helper that compiled programs call as `op.NAME`."""

# ruff: noqa: F401
from gausscompat.runtime.arithmetic import (
    beside,
    ediv,
    factorial,
    is_true,
    join_text,
    kron,
    mod,
    mul,
    plain_transpose,
    power,
    row_kron,
    sequence,
    stack,
    strings_beside,
    strings_stack,
    transpose,
)
from gausscompat.runtime.calls import completed, exactly, fail, one, pop, push, returning, spread, steps
from gausscompat.runtime.formatting import Characters
from gausscompat.runtime.indexing import assign, assign_local, assign_part, hold, index, patch_member, through
from gausscompat.runtime.relations import (
    and_,
    dot_and,
    dot_eq,
    dot_eqv,
    dot_ge,
    dot_gt,
    dot_le,
    dot_lt,
    dot_ne,
    dot_not,
    dot_or,
    dot_text_eq,
    dot_text_ge,
    dot_text_gt,
    dot_text_le,
    dot_text_lt,
    dot_text_ne,
    dot_xor,
    eq,
    eqv,
    ge,
    gt,
    le,
    lt,
    ne,
    not_,
    or_,
    text_eq,
    text_ge,
    text_gt,
    text_le,
    text_lt,
    text_ne,
    xor,
)
from gausscompat.runtime.structs import Pointer, absent_struct, address, member, member_literal, pointer, with_member
from gausscompat.runtime.values import as_elements, literal, string_literal
