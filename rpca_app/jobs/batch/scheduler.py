"""Connecting to a Dask scheduler, with one line for whatever is wrong with it."""

import logging
import threading
import warnings
from concurrent.futures import Future
from typing import Any, NamedTuple

from rpca_app.errors import RpcaError, cause

CONNECT_SECONDS = 10
PACKAGE = "rpca_app"


class Connection(NamedTuple):
    client: Any
    mismatch: str | None  # of Dask or Python, which often does no harm


def connect(address: str) -> Connection:
    try:
        import distributed
    except ImportError as error:
        raise RpcaError('--scheduler needs Dask: install it with pip install "dask[distributed]"') from error
    # They log tracebacks of the very failures that are reported here in one line.
    for name in ("distributed", "distributed.client", "tornado", "tornado.application", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    warnings.filterwarnings("ignore", module=r"distributed\b")
    attempt: Future[tuple[Any, Any]] = Future()

    def ask() -> None:
        try:
            client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
            attempt.set_result((client, client.get_versions(packages=[PACKAGE])))
        except Exception as error:
            attempt.set_exception(error)

    # Dask's own timeout does not cover a port that accepts the connection and then says nothing.
    threading.Thread(target=ask, daemon=True).start()
    try:
        client, versions = attempt.result(CONNECT_SECONDS * 1.2)
    except Exception as error:
        raise RpcaError(f"{address}: cannot reach the scheduler: {_reason(address, error)}") from error
    if mismatch := find_mismatch(versions, (PACKAGE,)):
        client.close()
        raise RpcaError(f"{address}: {mismatch}")
    return Connection(client, find_mismatch(versions, ("distributed", "dask", "python")))


def _reason(address: str, error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return "no answer; check that this is its port, not its dashboard's, and that it runs the same version of Dask"
    if address.startswith(("tls://", "wss://")) and isinstance(error, TypeError):
        return "TLS needs certificates; set distributed.comm.tls in Dask's configuration"
    return cause(error)


def find_mismatch(versions: dict[str, Any], packages: tuple[str, ...]) -> str | None:
    """Return what is wrong with a cluster's versions, if anything. `versions` is what Dask's `get_versions` returns."""
    machines = {"the scheduler": versions["scheduler"]}
    machines |= {f"the worker {name}": found for name, found in versions["workers"].items()}
    for package in packages:
        ours = versions["client"]["packages"].get(package)
        for machine, found in machines.items():
            theirs = found["packages"].get(package)
            if theirs != ours:
                has = f"{package} {theirs}" if theirs else f"no {package}"
                return f"{machine} has {has}, but this machine has {ours}; install the same version everywhere"
    return None
