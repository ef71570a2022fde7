"""Calls one function on many items, and takes the other cores too if that would save time.

The workers are plain child processes, so a script or a notebook needs no guard against being
imported again. This process works too, and redoes whatever a worker fails at.
"""

import os
import pickle
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, Generic, TypeVar

from services.runtime.memory import collect_seldom, keep_freed_memory
from services.runtime.processes import Process, python_module, spawn

Item = TypeVar("Item")
Result = TypeVar("Result")

# A worker takes about this many seconds to start, and a share of the items this many to do.
_START, _SHARE = 1.5, 0.2


def cores() -> int:
    """The number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def mapped(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    progress: Callable[[float], None],
    jobs: int | None = None,
) -> list[Result]:
    """`function` of each item, in order. It must be fit for pickling, as must items and results.

    `jobs` is the number of processes. By default it follows from how long the first items take.
    """
    work = _Work(function, items)
    try:
        if jobs:
            work.hire(min(jobs, len(items)) - 1, 1)
        began, own = 0.0, 0
        while work.do_one():
            progress(len(work.results) / len(items))
            own += 1
            if own == 1:  # the first may have loaded the compiler
                began = time.monotonic()
            elif not jobs and (spent := time.monotonic() - began) > _SHARE:
                each = spent / (own - 1)
                jobs = max(1, min(cores(), int(each * (len(items) - own) / _START)))
                work.hire(jobs - 1, max(1, int(_SHARE / each)))
    finally:
        work.dismiss()
    return [work.results[index] for index in range(len(items))]


class _Work(Generic[Item, Result]):
    def __init__(self, function: Callable[[Item], Result], items: Sequence[Item]) -> None:
        self._function, self._items = function, items
        self._waiting = deque(range(len(items)))
        self._changed = threading.Condition()
        self._workers: list[tuple[Process, threading.Thread]] = []
        self.results: dict[int, Result] = {}

    def do_one(self) -> bool:
        """Does one item in this process. Returns false when all are done."""
        with self._changed:
            while not self._waiting and len(self.results) < len(self._items):
                self._changed.wait(1.0)  # with no limit, Windows would not heed Ctrl-C
            if not self._waiting:
                return False
            index = self._waiting.popleft()
        self.results[index] = self._function(self._items[index])
        return True

    def hire(self, count: int, share: int) -> None:
        """Starts `count` workers, which take `share` items at a time."""
        with suppress(OSError):  # such as too many processes
            for _ in range(count):
                process = spawn(python_module(__name__), stdout=subprocess.PIPE)
                feeder = threading.Thread(target=self._feed, args=(process, share), daemon=True)
                self._workers.append((process, feeder))
                feeder.start()

    def dismiss(self) -> None:
        """Ends the workers."""
        for process, feeder in self._workers:
            process.kill()
            feeder.join()
            process.wait()
            for pipe in filter(None, (process.stdin, process.stdout)):
                with suppress(OSError):
                    pipe.close()

    def _feed(self, process: Process, share: int) -> None:
        def ask(question: object) -> Any:
            assert process.stdin
            assert process.stdout
            pickle.dump(question, process.stdin)
            process.stdin.flush()
            return pickle.load(process.stdout)

        taken: list[int] = []
        try:
            ask((self._function, self._items[0]))
            while True:
                with self._changed:
                    count = min(share, len(self._waiting))
                    taken = [self._waiting.popleft() for _ in range(count)]
                if not taken:
                    return
                results = ask([self._items[index] for index in taken])
                with self._changed:
                    self.results.update(zip(taken, results, strict=True))
                    self._changed.notify()
        except Exception:
            with self._changed:
                self._waiting.extendleft(reversed(taken))
                self._changed.notify()


def _serve() -> None:
    collect_seldom()
    keep_freed_memory()
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a model prints must not get into the answers
    with suppress(Exception):  # the parent then does the same items, and tells what is wrong
        function, first = pickle.load(sys.stdin.buffer)
        items = [first]  # so that it takes real work only when it has loaded everything
        while True:
            pickle.dump([function(item) for item in items], answers)
            answers.flush()
            items = pickle.load(sys.stdin.buffer)
    os._exit(0)


if __name__ == "__main__":
    _serve()
