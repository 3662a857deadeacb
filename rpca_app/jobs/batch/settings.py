"""How a batch is run."""

from dataclasses import dataclass

from rpca_app.errors import SettingError, check_count, check_range

DEFAULT_TIMEOUT = 1800


@dataclass(frozen=True)
class BatchSettings:
    jobs: int | None = None
    scheduler: str | None = None
    timeout: float = DEFAULT_TIMEOUT  # seconds without progress; 0 for no limit

    def __post_init__(self) -> None:
        if self.jobs is not None:
            check_count("jobs", self.jobs, 1)
        if not isinstance(self.scheduler, str | None):
            raise SettingError(f"scheduler must be an address, not {self.scheduler!r}")
        check_range("timeout", self.timeout, 0, closed=True)
