"""How much memory this computer has, and how much of it this process may take. All in bytes."""

import ctypes
import math
import os
import re
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_ROOT = Path("/")
_CGROUP_FILES = {
    "cgroup2": (("memory.max", "memory.high"), "memory.current", ""),
    "cgroup": (("memory.limit_in_bytes",), "memory.usage_in_bytes", "total_"),
}
"""By file system: a group's limits, its usage, and the prefix of its counts in memory.stat."""
_PROCESS_LIMITS = {"Max address space": "VmSize", "Max data size": "VmData"}


class Memory(NamedTuple):
    total: float
    """The physical memory, or a container's limit if that is lower."""
    free: float
    """On the whole computer, with the cache that the system can give up."""
    allowed: float = math.inf
    """How much more the limits of a container, a scheduler or the process allow."""
    own: float = 0
    """What this process holds already, where that is known."""


def memory_now() -> Memory:
    """What the system does not tell is taken to be half free, or without a limit."""
    if sys.platform == "win32":
        return _windows_memory()
    total: float = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    if sys.platform == "darwin":
        return Memory(total, _free_on_macos() or total / 2, _stated_limit(os.environ))
    status, groups = _counts("proc/self/status"), list(_cgroup_limits())
    own = status.get("RssAnon", status.get("VmRSS", 0))
    rooms = [room for _, room in groups] + [*_process_rooms(status)]
    return Memory(
        min([total, *(limit for limit, _ in groups)]),
        _counts("proc/meminfo").get("MemAvailable", total / 2),
        max(min([_stated_limit(os.environ) - own, *rooms]), 0),
        own,
    )


def _text(path: str | Path) -> str:
    try:
        return (_ROOT / path).read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""


def _counts(path: str | Path) -> dict[str, int]:
    """From lines such as `MemFree:  12 kB` and `active_file 4096`."""
    lines = re.findall(r"^(\w+):?\s+([0-9]+)( kB)?$", _text(path), re.MULTILINE)
    return {name: int(number) * (1024 if unit else 1) for name, number, unit in lines}


def _cgroup_limits() -> Iterator[tuple[int, int]]:
    """The limit of each control group that this process lies within, and what is left of it."""
    for kind, folder in _cgroup_folders():
        limit_files, usage_file, prefix = _CGROUP_FILES[kind]
        texts = (_text(folder / name).strip() for name in limit_files)
        if limits := [int(text) for text in texts if text.isdecimal()]:
            counts, usage = _counts(folder / "memory.stat"), _text(folder / usage_file).strip()
            cache = sum(counts.get(f"{prefix}{age}_file", 0) for age in ("active", "inactive"))
            used = max(int(usage) - cache, 0) if usage.isdecimal() else 0
            yield min(limits), min(limits) - used


def _cgroup_folders() -> Iterator[tuple[str, Path]]:
    """The process's own group and those above it, as far as they are mounted here."""
    groups = {}
    for controllers, path in re.findall(r"^\d+:([^:]*):(.*)$", _text("proc/self/cgroup"), re.M):
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = Path(path)
    mounts = r"^(?:\S+ ){3}(\S+) /(\S*) .*- (cgroup2?) \S+ (\S+)$"
    for top, place, kind, options in re.findall(mounts, _text("proc/self/mountinfo"), re.M):
        if kind in groups and (kind == "cgroup2" or "memory" in options.split(",")):
            # A container may see only its own group, at the top, under the host's name for it.
            own = groups[kind].relative_to(top) if groups[kind].is_relative_to(top) else Path()
            yield from ((kind, Path(place, each)) for each in (own, *own.parents))


def _process_rooms(status: Mapping[str, int]) -> Iterator[int]:
    """What `ulimit -v` and `ulimit -d` leave. Grid Engine sets those."""
    limits = _text("proc/self/limits")
    for name, used in _PROCESS_LIMITS.items():
        if soft := re.search(rf"^{name}\s+([0-9]+)", limits, re.MULTILINE):
            yield int(soft[1]) - status.get(used, 0)


def _stated_limit(environment: Mapping[str, str]) -> float:
    """What Slurm, PBS or LSF has granted this task. They may enforce it without a control group."""

    def number(name: str) -> int:
        with suppress(ValueError):
            return int(environment.get(name, ""), 0)
        return 0

    cores, on_node = number("SLURM_CPUS_PER_TASK"), number("SLURM_CPUS_ON_NODE")
    tasks = max(number("SLURM_NTASKS_PER_NODE"), 1)
    limits = (
        number("SLURM_MEM_PER_NODE") * 2**20 / tasks,
        number("SLURM_MEM_PER_CPU") * 2**20 * (cores or max(on_node / tasks, 1)),
        number("PBS_RESC_MEM"),
        number("LSB_CG_MEMLIMIT"),
    )
    return min((limit for limit in limits if limit > 0), default=math.inf)


def _free_on_macos() -> int:
    try:
        report = subprocess.run(["/usr/bin/vm_stat"], capture_output=True, text=True).stdout
    except OSError:
        return 0
    page = re.search(r"page size of ([0-9]+) bytes", report)
    counts = re.findall(r"^Pages (?:free|inactive|speculative):\s+([0-9]+)", report, re.MULTILINE)
    return sum(map(int, counts)) * int(page[1]) if page else 0


def _windows_memory() -> Memory:
    # MEMORYSTATUSEX. Its first 32 bits are its own size.
    status = (ctypes.c_uint64 * 8)(64)
    if not getattr(ctypes, "windll").kernel32.GlobalMemoryStatusEx(status):  # noqa: B009
        return Memory(math.inf, 0)
    _, total, free, _, left_to_commit, *_ = status
    return Memory(total, free, left_to_commit)
