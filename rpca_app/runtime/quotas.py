"""The cores and memory that a container or a Slurm job allows. Each is infinite if nothing limits it."""

import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

ROOT = Path("/")


def core_quota(root: Path = ROOT) -> float:
    quotas = [_slurm_cores()]
    for group in _groups(root, "cpu"):
        version_2 = _words(group / "cpu.max")
        version_1 = _words(group / "cpu.cfs_quota_us") + _words(group / "cpu.cfs_period_us")
        match [_limit(word) for word in version_2 or version_1]:
            case [allowed, period] if math.isfinite(period):
                quotas.append(allowed / period)
    return min(quotas)


def memory_quota(root: Path = ROOT) -> float:
    """Return the limit on this process's memory in bytes, if it has one."""
    quotas = [
        _variable("SLURM_MEM_PER_NODE") * 2**20,
        _variable("SLURM_MEM_PER_CPU") * 2**20 * _variable("SLURM_CPUS_ON_NODE"),
    ]
    for group in _groups(root, "memory"):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            quotas += map(_limit, _words(group / name))
    return min(quotas)


def _slurm_cores() -> float:
    return min(_variable("SLURM_CPUS_PER_TASK"), _variable("SLURM_CPUS_ON_NODE"))


def _groups(root: Path, controller: str) -> Iterator[Path]:
    """Yield this process's control groups and all above them, any of which may hold the tightest limit."""
    mounts = root / "sys/fs/cgroup"
    yield mounts
    for line in _text(root / "proc/self/cgroup").splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if controllers == "":  # version 2
            trees = {mounts, mounts / "unified"}
        elif controller in controllers.split(","):
            trees = {mounts / controllers, mounts / controller}
        else:
            continue
        own = PurePosixPath(path.lstrip("/"))
        yield from (tree / group for tree in trees for group in (own, *own.parents))


def _text(file: Path) -> str:
    try:
        return os.fsdecode(file.read_bytes())
    except OSError:
        return ""


def _words(file: Path) -> list[str]:
    return _text(file).split()


def _variable(name: str) -> float:
    return _limit(os.environ.get(name, ""))


def _limit(word: str) -> float:
    """Read a limit. `max`, -1 and 0 all stand for no limit."""
    return int(word) if word.isdecimal() and int(word) > 0 else math.inf
