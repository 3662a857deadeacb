"""How a batch is run. None of this changes a clip's results."""

from dataclasses import dataclass, fields
from typing import Any

from rpca_app.errors import SettingError, check_count, check_range

DEFAULT_TIMEOUT = 1800


@dataclass(frozen=True)
class BatchSettings:
    jobs: int | None = None
    scheduler: str | None = None
    timeout: float = DEFAULT_TIMEOUT  # seconds without progress; 0 for no limit

    @classmethod
    def take_from(cls, settings: dict[str, Any]) -> "BatchSettings":
        """Removes its own entries from `settings`."""
        return cls(**{field.name: settings.pop(field.name) for field in fields(cls) if field.name in settings})

    def __post_init__(self) -> None:
        if self.jobs is not None:
            check_count("jobs", self.jobs, 1)
        if not isinstance(self.scheduler, str | None):
            raise SettingError(f"scheduler must be an address, not {self.scheduler!r}")
        check_range("timeout", self.timeout, 0, closed=True)
