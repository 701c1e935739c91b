"""How much memory there is, a cap that makes a request for more fail before Linux kills the process, and its reuse."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_SHARE = 0.9
_PER_CORE = 128 << 20  # stacks and BLAS buffers, which count towards the limit and are hardly touched
_ASSUMED = 2**33
_M_TRIM_THRESHOLD = -1  # the numbers of mallopt's settings
_M_MMAP_THRESHOLD = -3
_LARGEST_REUSED = 32 << 20  # the most that glibc allows
_MOST_KEPT = 256 << 20
_GROUPS = Path("/sys/fs/cgroup")


def memory_limit() -> int:
    """The least of the machine's memory, its container's, and the process's limit on its address space."""
    limits = [_windows_memory()]
    with suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError, ValueError):
        limits.extend(_group_limits())
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min((limit for limit in limits if limit > 0), default=_ASSUMED)


def _windows_memory() -> int:
    """The machine's memory on Windows, which has no `sysconf`; 0 elsewhere."""
    if sys.platform != "win32":
        return 0
    import ctypes

    status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX: its own size, and then the total
    return status[1] if ctypes.windll.kernel32.GlobalMemoryStatusEx(status) else 0


def cap_memory() -> None:
    """Limit this process's data to what is free now. A limit that the user has set stands."""
    if sys.platform != "linux":
        return
    import resource

    with suppress(OSError, ValueError, KeyError):
        soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
        if soft == resource.RLIM_INFINITY:
            system = _sizes("/proc/meminfo")
            free = min([system["MemAvailable"], *_group_limits()]) + system["SwapFree"]
            reserved = _sizes("/proc/self/status")["VmData"] + _PER_CORE * len(os.sched_getaffinity(0))
            resource.setrlimit(resource.RLIMIT_DATA, (int(_SHARE * free) + reserved, hard))


def reuse_freed_memory() -> None:
    """Have the C library keep freed matrices for the next ones.

    By default glibc maps a block of 128 KB or more afresh, and soon hands freed memory back to the system. Each
    temporary then costs a page fault for every 4 KB, which can exceed the arithmetic. A user's own tuning stands.
    """
    if sys.platform != "linux" or any(name.startswith(("MALLOC_", "GLIBC_TUNABLES")) for name in os.environ):
        return
    import ctypes

    with suppress(OSError, AttributeError):  # another C library
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, _LARGEST_REUSED)
        mallopt(_M_TRIM_THRESHOLD, _MOST_KEPT)


def _sizes(name: str) -> dict[str, int]:
    rows = (line.split() for line in Path(name).read_text(errors="replace").splitlines() if line.endswith(" kB"))
    return {row[0].rstrip(":"): int(row[1]) << 10 for row in rows}


def _group_limits() -> Iterator[int]:
    """The limits that a container or a batch system has put on this process, in either version of cgroups."""
    for line in Path("/proc/self/cgroup").read_text().splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers not in ("", "memory"):
            continue
        name = "memory.limit_in_bytes" if controllers else "memory.max"
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents):
            with suppress(OSError, ValueError):  # there is no such file, or it says "max"
                yield int((_GROUPS / controllers / folder / name).read_text())
