import math
import os

import pytest

from rpca_app.jobs.batch.local import default_jobs
from rpca_app.runtime import process, threads
from rpca_app.runtime.quotas import core_quota, memory_quota

GB = 1 << 30


@pytest.fixture(autouse=True)
def outside_slurm(monkeypatch):
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)


def quotas_in(root, membership, files):
    contents = {"proc/self/cgroup": membership} | {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in contents.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n")
    return core_quota(root), memory_quota(root)


def test_the_tightest_of_nested_groups_counts(tmp_path):
    files = {"cpu.max": "800000 100000", "job/cpu.max": "150000 100000", "job/step/cpu.max": "max 100000"}
    files |= {"job/memory.max": 2 * GB, "job/step/memory.max": "max"}
    assert quotas_in(tmp_path, "0::/job/step", files) == (1.5, 2 * GB)


@pytest.mark.parametrize("group", ["", "docker/a/"], ids=["inside a container", "on the host"])
def test_version_1(tmp_path, group):
    files = {f"cpu,cpuacct/{group}cpu.cfs_quota_us": 200000, f"cpu,cpuacct/{group}cpu.cfs_period_us": 100000}
    files |= {f"memory/{group}memory.limit_in_bytes": GB}
    assert quotas_in(tmp_path, "4:memory:/docker/a\n2:cpu,cpuacct:/docker/a", files) == (2, GB)


def test_what_is_no_limit(tmp_path):
    assert (core_quota(tmp_path), memory_quota(tmp_path)) == (math.inf, math.inf)
    files = {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000, "memory.max": "?"}
    assert quotas_in(tmp_path, "1:cpu:/\nnonsense", files) == (math.inf, math.inf)


@pytest.mark.parametrize(("name", "megabytes"), [("SLURM_MEM_PER_NODE", 3072), ("SLURM_MEM_PER_CPU", 1024)])
def test_slurm(tmp_path, monkeypatch, name, megabytes):
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "3")
    monkeypatch.setenv(name, str(megabytes))
    assert (core_quota(tmp_path), memory_quota(tmp_path)) == (3, 3 * GB)


@pytest.mark.parametrize(("cores", "memory"), [(0.5, math.inf), (math.inf, 2 * GB)])
def test_quotas_limit_the_jobs_of_a_batch(monkeypatch, cores, memory):
    monkeypatch.delenv(threads.THREADS_VARIABLE, raising=False)
    monkeypatch.setattr(threads, "_core_quota", lambda: cores)
    monkeypatch.setattr(process, "memory_quota", lambda: memory)
    assert default_jobs(None) == 1
