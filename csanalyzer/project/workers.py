"""Spreads work over several processes. A worker that dies loses only the item that it had."""

import math
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any, TypeVar

from csanalyzer.diagnostics import Error

Item = TypeVar("Item")
Result = TypeVar("Result")
_START = "fork" if sys.platform == "linux" else "spawn"  # a fork starts with all that is imported
_NO_GUARD = 'does the main script lack `if __name__ == "__main__":`?'  # in the message, as a traceback shows no hint
_GUARD = "on macOS and Windows each worker first imports that script: put its calls under the guard, or pass jobs=1"


def cores() -> int:
    """Returns how many cores this process may use. A container often sees many more than its share."""
    count = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        count = min(count, math.ceil(quota / period))
    return count


def internal_error(error: Exception) -> Error:
    """Returns the error to show for an exception that is the tool's own fault."""
    hint = "this is a fault in csanalyzer: please report it with the model; the Python API gives the traceback"
    return Error(f"internal error: {type(error).__name__}: {error}", hint)


def spread(
    function: Callable[[Item], Result], items: Sequence[Item], jobs: int
) -> Iterator[tuple[int, Result | Error]]:
    """Applies the function to each item in up to `jobs` processes, and yields each index and result as it is ready.

    The result is an `Error` if the function raised or its process died.
    """
    waiting = deque(range(len(items)))
    busy: dict[Any, _Worker] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < min(jobs, 60):  # Windows cannot wait on more processes at once
                try:
                    worker = _Worker(function, items)
                except OSError:  # no more processes or files are to be had
                    if not (jobs := len(busy)):
                        yield from ((index, _attempt(function, items[index])) for index in waiting)
                        return
                else:
                    busy[worker.results] = worker.take(waiting.popleft())
            for ready in wait(list(busy)):
                worker = busy[ready]
                if not worker.has_work and worker.send_work():
                    continue
                index, result = worker.index, worker.result()
                if waiting and worker.process.is_alive():
                    worker.take(waiting.popleft())
                else:
                    busy.pop(ready).end()
                yield index, result
    finally:
        for worker in busy.values():
            worker.end()


class _Worker:
    """A process that is sent the index of one item at a time, and sends back its result."""

    def __init__(self, function: Callable[[Any], Any], items: Sequence[Any]) -> None:
        context: Any = multiprocessing.get_context(_START)
        # Both ends of this pipe stay open here: writing to a dead worker would raise SIGPIPE.
        self.inbox, self.tasks = context.Pipe(duplex=False)
        self.results, outbox = context.Pipe(duplex=False)
        # A fork inherits the work. Any other process gets it once it has started: `start` would wait for ever to
        # hand large arguments to a process that dies on importing the main script.
        self.work, self.has_work = (function, items), _START == "fork"
        inherited = self.work if self.has_work else None
        self.process = context.Process(target=_serve, args=(inherited, self.inbox, outbox), daemon=True)
        self.process.start()
        outbox.close()
        self.index = -1

    def take(self, index: int) -> "_Worker":
        self.index = index
        self.tasks.send(index)
        return self

    def send_work(self) -> bool:
        """Answers the process's request for the function and the items. False if it died before it could ask."""
        with suppress(EOFError, OSError):
            self.results.recv()
            self.tasks.send(self.work)
            self.has_work = True
        return self.has_work

    def result(self) -> Any:
        try:
            return self.results.recv()
        except (EOFError, OSError):
            self.process.join()
        code = self.process.exitcode
        how = f"{signal.strsignal(-code)}".lower() if code < 0 else f"exit status {code}"
        if not self.has_work:
            return Error(f"a worker process could not start ({how}): {_NO_GUARD}", _GUARD)
        return Error(f"its worker died ({how})", "if memory ran out, try fewer --jobs")

    def end(self) -> None:
        self.process.kill()
        self.process.join()
        for connection in (self.inbox, self.tasks, self.results):
            connection.close()


def _serve(work: tuple[Callable[[Any], Any], Sequence[Any]] | None, inbox: Connection, outbox: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.set_int_max_str_digits(0)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        index = inbox.recv()
        if work is None:
            outbox.send("started")
            work = inbox.recv()
        function, items = work
        while True:
            outbox.send(_attempt(function, items[index]))
            index = inbox.recv()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _attempt(function: Callable[[Item], Result], item: Item) -> Result | Error:
    try:
        return function(item)
    except Error as error:
        return Error(error.message, error.hint, error.span)  # a subclass may not survive pickling
    except Exception as error:
        return internal_error(error)
