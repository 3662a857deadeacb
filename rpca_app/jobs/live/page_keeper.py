"""Renewing a review's page and tables on a thread of their own, so that no frame waits for them."""

import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rpca_app.errors import RpcaError
from rpca_app.jobs.results.lock import FolderBusy
from rpca_app.jobs.review.archive import Archive
from rpca_app.jobs.review.listing import Listing
from rpca_app.jobs.review.publisher import REVIEW_FILES, publishing
from rpca_app.media.recordings.period import Period
from rpca_app.runtime.process import give_back_memory

BUSY_SECONDS = 0.3  # between tries while another run has the folder
LAST_TRIES = 5


class PageKeeper:
    """The keeper of a page. It holds the folder only while it writes, so that cameras and a scan can share one."""

    def __init__(self, output: Path, settings: dict[str, Any], notify: Callable[[str], None]) -> None:
        self._output = output
        self._settings = settings
        self._notify = notify
        self._is_due = threading.Event()
        self._said = set[str]()
        self.renew_now()  # so that a folder which cannot be used is refused at once
        self._is_finished = threading.Event()
        self._thread = threading.Thread(target=self._run, name="page", daemon=True)
        self._thread.start()

    def renew_soon(self) -> None:
        self._is_due.set()

    def renew_now(self) -> None:
        """Renew the page, or have that done later if the folder is busy."""
        try:
            claim = publishing(
                self._output,
                REVIEW_FILES,
                overwrite=False,
                settings=self._settings,
                started=time.perf_counter(),
                is_brief=True,
            )
            with claim as page:
                self._is_due.clear()
                listing = Listing(Period(), [], Archive(self._output, self._say_once).recordings(), tells_gaps=True)
                page.stage(listing, page.visits(listing))
        except FolderBusy:
            self._is_due.set()

    def finish(self) -> None:
        """Renew the page for the last time, waiting a little for another run that has the folder."""
        self._is_finished.set()
        self._is_due.set()
        self._thread.join()
        for _ in range(LAST_TRIES):
            self.renew_now()
            if not self._is_due.is_set():
                return
            time.sleep(BUSY_SECONDS)
        self._notify(f"warning: {self._output}: is in use, so the last events reach its page with the next run")

    def _run(self) -> None:
        while self._is_due.wait() and not self._is_finished.is_set():
            try:
                self.renew_now()
            except RpcaError as error:  # the events themselves are stored, and the next renewal lists them
                self._is_due.clear()
                self._say_once(f"warning: {error}")
            give_back_memory()
            if self._is_finished.wait(BUSY_SECONDS):
                return

    def _say_once(self, line: str) -> None:
        if line not in self._said:
            self._said.add(line)
            self._notify(line)
