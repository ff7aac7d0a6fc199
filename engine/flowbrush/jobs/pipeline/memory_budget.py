"""How much memory a job may take, and on how many frames it can work at once. All in bytes."""

import math
import os

from flowbrush.system.disks import describe_bytes
from flowbrush.system.machine import Memory, memory_now

_PROGRAM = 0.35e9
"""The libraries and the kernels."""
_BYTES_PER_PIXEL = 230
"""For each worker: the frame that it works on, with passes, and those that wait for it."""
_OF_THE_FREE = 2 / 3
"""The rest is for Blender to grow in, and for other programs."""
_OF_A_LIMIT = 0.9
"""A process that crosses its limit is killed, so it keeps away from it."""

_given: float | None = None


def use_memory(gigabytes: float | None) -> None:
    """Set this process's budget. Without a number, it follows the free memory."""
    global _given
    _given = gigabytes and gigabytes * 1e9


def budget_on(memory: Memory, cores: int, threads: int, given: float | None = None) -> float:
    """For the whole process. Even a `given` budget stays within a limit.

    A task with a part of the cores takes at most that part of the free memory: tasks that start
    together all find the same memory free.
    """
    share = min(_OF_THE_FREE, threads / cores)
    wanted = given or memory.own + share * memory.free
    return min(wanted, memory.own + _OF_A_LIMIT * memory.allowed)


def memory_budget(threads: int) -> float:
    return budget_on(memory_now(), os.cpu_count() or 1, threads, _given)


def worker_count(threads: int, pixels: int, budget: float) -> int:
    """On how many frames work is done at once. With fewer than `threads`, kernels use the rest."""
    return max(math.floor(min(threads, (budget - _PROGRAM) / (_BYTES_PER_PIXEL * pixels))), 1)


def pixels_in_work(pixels: int, layers: int, is_stack: bool) -> int:
    """Each layer of a stack has frames of its own on their way. Laying even one takes as much."""
    return pixels * max(layers, 1 + is_stack)


def lack_of_memory(pixels: int) -> str | None:
    """A warning, if even one frame at a time may need more than was given, or than there is."""
    memory, needed = memory_now(), _PROGRAM + _BYTES_PER_PIXEL * pixels
    there = memory.own + min(memory.free, memory.allowed)
    if needed <= min(there, _given or math.inf):
        return None
    text = f"one frame at a time can need {describe_bytes(needed)} of memory"
    if _given and _given < there:
        return f"{text}, which is over the budget of {describe_bytes(_given)}; raise the budget"
    return f"{text}, and {describe_bytes(there)} is free; free some, or draw smaller frames"
