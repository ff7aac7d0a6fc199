"""The free memory and the choice of workers, on machines that the tests make up."""

import ctypes
import math
import os
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from flowbrush import stylize
from flowbrush.jobs.pipeline import memory_budget
from flowbrush.jobs.pipeline.memory_budget import budget_on, pixels_in_work, worker_count
from flowbrush.jobs.running import run_job
from flowbrush.system import machine
from flowbrush.system.machine import Memory, memory_now
from support.pictures import load_folder, scene

GB, HD, UHD = 10**9, 1920 * 1080, 3840 * 2160
V2 = "30 24 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw\n"
V1 = "40 36 0:36 {} /sys/fs/cgroup/memory rw,relatime - cgroup cgroup rw,memory\n"


@pytest.fixture
def linux(tmp_path, monkeypatch):
    """Has 60 GB available, and a process that holds 1 GB."""
    monkeypatch.setattr(sys, "platform", "linux")
    monkeypatch.setattr(machine, "_ROOT", tmp_path)
    monkeypatch.setattr(os, "sysconf", lambda _: 2**18, raising=False)
    for name in [name for name in os.environ if name.startswith(("SLURM_", "PBS_", "LSB_"))]:
        monkeypatch.delenv(name)

    def with_files(files):
        files = {
            "proc/meminfo": "MemFree:   1000 kB\nMemAvailable:   58593750 kB\n",
            "proc/self/status": "VmSize:\t 1953125 kB\nRssAnon:\t 1000000 kB\n",
        } | files
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        return memory_now()

    return with_files


def test_without_a_limit_the_cache_counts_as_free(linux):
    assert linux({}) == Memory(2**36, 60 * GB, math.inf, 1.024 * GB)


def test_the_tightest_of_the_nested_groups_counts_less_what_it_uses(linux):
    files = {
        "farm/memory.max": 32 * GB,
        "farm/memory.current": 31 * GB,
        "farm/memory.stat": f"anon 1\nactive_file {GB}\ninactive_file {3 * GB}\nshmem {GB}",
        "farm/job/memory.max": "max",
        "farm/job/memory.high": 8 * GB,
        "farm/job/memory.current": GB,
        "farm/job/task/memory.max": "max",
        "farm/other/memory.max": GB,
    }
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    memory = linux(files | {"proc/self/cgroup": "0::/farm/job/task", "proc/self/mountinfo": V2})
    assert (memory.total, memory.allowed) == (8 * GB, 5 * GB)


@pytest.mark.parametrize(("top", "folder"), [("/", "docker/a1/"), ("/docker/a1", ""), ("/x", "")])
def test_a_group_of_version_1_is_found_from_the_host_and_from_within(linux, top, folder):
    files = {
        "limit_in_bytes": 4 * GB,
        "usage_in_bytes": 3 * GB,
        "stat": f"inactive_file 0\ntotal_inactive_file {2 * GB}",
    }
    files = {f"sys/fs/cgroup/memory/{folder}memory.{name}": text for name, text in files.items()}
    files["proc/self/cgroup"] = "5:cpu:/\n4:memory:/docker/a1\n0::/"
    assert linux(files | {"proc/self/mountinfo": V2 + V1.format(top)}).allowed == 3 * GB


def test_a_limit_on_the_address_space_counts_less_what_is_mapped(linux):
    limits = f"Max data size  unlimited  unlimited  bytes\nMax address space  {6 * GB}  unlimited"
    assert linux({"proc/self/limits": limits}).allowed == 4 * GB


@pytest.mark.parametrize(
    ("stated", "limit"),
    [
        ("SLURM_MEM_PER_NODE=8192", 2**33),
        ("SLURM_MEM_PER_NODE=8192 SLURM_NTASKS_PER_NODE=2", 2**32),
        ("SLURM_MEM_PER_CPU=1024 SLURM_CPUS_PER_TASK=4 SLURM_CPUS_ON_NODE=16", 2**32),
        ("SLURM_MEM_PER_CPU=1024 SLURM_CPUS_ON_NODE=16", 2**34),
        ("LSB_CG_MEMLIMIT=0x100000000", 2**32),
        ("PBS_RESC_MEM=4294967296", 2**32),
        ("SLURM_MEM_PER_NODE=0 PBS_RESC_MEM=lots", math.inf),
    ],
)
def test_what_a_scheduler_states_is_a_limit(linux, monkeypatch, stated, limit):
    for pair in stated.split():
        monkeypatch.setenv(*pair.split("="))
    memory = linux({})
    assert memory.own + memory.allowed == limit


def test_macos_and_windows_tell_what_is_free(monkeypatch):
    pages = {"free": 10, "active": 500, "inactive": 200, "speculative": 5, "wired down": 70}
    report = "Mach Virtual Memory Statistics: (page size of 16384 bytes)\n"
    report += "".join(f"Pages {name}:    {count}.\n" for name, count in pages.items())
    monkeypatch.setattr(machine.subprocess, "run", lambda *_, **__: SimpleNamespace(stdout=report))
    assert machine._free_on_macos() == 215 * 16384

    def fill(status):
        status[1:5] = 32 * GB, 20 * GB, 40 * GB, 25 * GB
        return status[0] == ctypes.sizeof(status)

    windll = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=fill))
    monkeypatch.setattr(ctypes, "windll", windll, raising=False)
    assert machine._windows_memory() == Memory(32 * GB, 20 * GB, 25 * GB)


def workers_on(cores, free, pixels, layers=1, limit=math.inf, threads=None, given=None):
    threads = threads or cores
    budget = budget_on(Memory(math.inf, free * GB, limit * GB), cores, threads, given)
    return worker_count(threads, pixels_in_work(pixels, layers, layers > 1), budget)


@pytest.mark.parametrize(
    ("machine", "expected"),
    [
        ((16, 8, HD), 10),
        ((16, 16, HD), 16),
        ((16, 8, UHD), 2),
        ((16, 64, UHD), 16),
        ((16, 32, HD, 3), 14),
        ((16, 8, UHD, 3), 1),
        ((64, 64, HD), 64),
        ((64, 64, UHD), 22),
        ((64, 256, UHD), 64),
        ((64, 256, UHD, 3), 29),
        ((64, 256, HD, 1, 4), 6),
        ((64, 256, UHD, 1, 4), 1),
        ((64, 0, HD), 1),
    ],
)
def test_the_workers_of_other_machines(machine, expected):
    assert workers_on(*machine) == expected


def test_tasks_that_start_together_do_not_take_more_than_is_free():
    assert 8 * budget_on(Memory(math.inf, 64 * GB), 64, 8) <= 64 * GB


def test_a_given_budget_replaces_the_free_memory_but_not_a_limit():
    assert workers_on(16, 64, HD, given=2 * GB) == 3 and workers_on(16, 1, HD, given=9 * GB) == 16
    assert workers_on(16, 64, HD, limit=2, given=9 * GB) == 3


@pytest.fixture
def counts(monkeypatch):
    """The workers of each job."""
    made, workers_for = [], run_job.workers_for
    monkeypatch.setattr(memory_budget, "_given", None)
    monkeypatch.setattr(run_job, "use_threads", lambda _: None)
    monkeypatch.setattr(run_job, "workers_for", lambda x: made.append(workers_for(x)) or made[-1])
    return lambda: [each.count for each in made]


def test_the_budget_changes_only_the_workers_and_is_said_if_too_small(
    cli, sequence, tmp_path, counts
):
    def render(name, memory, *more):
        job = sequence, "-o", tmp_path / name, "--style=sand", "--threads=3"
        status, *said = cli("render", *job, "--memory", memory, *more)
        assert status == 0
        return "".join(said)

    assert "over the budget of 200 MB" in render("small", 0.2)
    assert "over the" not in render("large", 4) and counts() == [1, 3]
    assert np.array_equal(load_folder(tmp_path / "small"), load_folder(tmp_path / "large"))
    assert "wrote 0 frames" in render("small", 4, "--resume")


def test_a_task_and_python_take_the_budget(cli, sequence, tmp_path, counts):
    job = sequence, "-o", tmp_path / "out", "--style=sand", "--memory=4"
    assert cli("farm", "export", *job, "--to", tmp_path / "farm")[0] == 0
    task = "farm", "analyse", tmp_path / "farm" / "job.json", "--frames=11"
    assert "over the" not in "".join(cli(*task)[1:])
    assert "over the budget of 200 MB" in "".join(cli(*task, "--memory=0.2")[1:])
    with pytest.warns(UserWarning, match="over the budget"):
        stylize(scene((72, 96)), "sand", memory=0.2)
