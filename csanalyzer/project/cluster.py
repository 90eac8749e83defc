"""Spreads work over a Dask cluster. Its scheduler hands the tasks of a lost worker to another."""

import logging
import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from csanalyzer.diagnostics import Error
from csanalyzer.extras import import_extra
from csanalyzer.syntax.stack import deep_stack
from csanalyzer.version import VERSION

Item = TypeVar("Item")
Result = TypeVar("Result")

CONNECT_SECONDS = 10
WORKER_SECONDS = 60
_ADDRESS = "give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786"
_INSTALL = f"install csanalyzer {VERSION} on the scheduler and on every worker"


def on_cluster(
    address: str, function: Callable[[Item], Result], items_for: Callable[[int], Sequence[Item]]
) -> Iterator[tuple[int, Result | Error]]:
    """Applies the function to each item on the cluster, and yields each index and result as it is ready.

    `items_for` makes the items, given how many the cluster can work on at once. A failure of the cluster raises
    `Error`.
    """
    if not address.strip():  # Dask would start a cluster of its own
        raise Error("the scheduler's address is empty", _ADDRESS)
    distributed = import_extra("distributed", "cluster", "--scheduler")
    with _quiet(), _connected(distributed, address) as client:
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            message = f"the cluster at {address} has had no worker for {WORKER_SECONDS} seconds"
            raise Error(message, f"start one: dask worker {address}") from None
        items = items_for(max(1, sum(client.nthreads().values())))
        # The function and the items are sent pickled, or Dask would walk through a model, and through each list, in
        # search of tasks.
        task = partial(_work, VERSION, pickle.dumps(function))
        try:
            futures = client.map(task, [pickle.dumps(item) for item in items], key="csanalyzer", pure=False)
            places = {future.key: index for index, future in enumerate(futures)}
            for future in distributed.as_completed(futures, loop=client.loop):
                yield places[future.key], future.result()
        except distributed.KilledWorker:
            raise Error("one run after another killed its worker", "give the workers more memory") from None
        except CancelledError:
            raise Error(f"the scheduler at {address} has gone", "start it again, and then this command") from None
        except Exception as error:
            hint = f"see that the scheduler is up, and {_INSTALL}"
            raise Error(f"the cluster at {address} failed: {type(error).__name__}: {error}", hint) from None


@contextmanager
def _quiet() -> Iterator[None]:
    """Silences Dask, which logs a traceback for each error that it raises."""
    levels = {logger: logger.level for logger in map(logging.getLogger, ("distributed", "distributed.client"))}
    for logger in levels:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


def _connected(distributed: Any, address: str) -> Any:
    try:
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # Dask has no error of its own for a bad address, and each transport fails in its way
        raise Error(f"cannot reach a Dask scheduler at {address}: {error}", _ADDRESS) from None


def _work(version: str, function: bytes, item: bytes) -> Any:
    if version != VERSION:
        return Error(f"a worker has csanalyzer {VERSION}, not {version}", "install the same version everywhere")
    with deep_stack():
        return pickle.loads(function)(pickle.loads(item))
