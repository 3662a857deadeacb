"""What a scan asks of each clip, unless it is told otherwise. Light to import, for the command line."""

from typing import Any

SCAN_DEFAULTS: dict[str, Any] = {
    "outputs": (),
    "preview": False,
    "thumbnails": True,
    "clips": True,
    "pad": 2.0,
    "quick": True,
}
