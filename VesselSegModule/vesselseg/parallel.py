"""Threads for array work, which NumPy, SciPy and SimpleITK do outside the interpreter lock."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from importlib import import_module
from typing import TypeVar

Item = TypeVar("Item")
Value = TypeVar("Value")

# Past this, memory bandwidth is the limit and each thread only adds its buffers.
_MAX_THREADS = 8
_wanted_later: list[str] = []


def thread_count() -> int:
    """`VESSELSEG_THREADS` if set, else the cores that this process may use."""
    chosen = os.environ.get("VESSELSEG_THREADS", "")
    if chosen.isdigit() and int(chosen) > 0:
        return int(chosen)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MAX_THREADS)


def map_threads(
    work: Callable[[Item], Value],
    items: Iterable[Item],
    advance: Callable[[float], None] | None = None,
) -> list[Value]:
    """Apply `work` to each item, in order. `advance` runs in the calling thread."""
    items, pool = list(items), ThreadPoolExecutor(thread_count())
    # Starting a thread takes longer than one small piece of work.
    mapped = pool.map(work, items) if min(len(items), thread_count()) > 1 else map(work, items)
    try:
        values = []
        for value in mapped:
            values.append(value)
            if advance is not None:
                advance(len(values) / len(items))
        return values
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def importing_meanwhile(modules: Iterable[str]) -> Iterator[None]:
    """Import on a spare core during the block. A failure is raised by the later import."""
    with ThreadPoolExecutor(1) as spare:
        for name in modules if thread_count() > 1 else ():
            spare.submit(import_module, name)
        yield


def import_later(modules: Iterable[str]) -> None:
    """Name modules for the next `using_spare_core`. Without one, they are imported on use."""
    _wanted_later[:] = modules


@contextmanager
def using_spare_core() -> Iterator[None]:
    """For one long call that needs one core and no interpreter lock.

    Beside many short calls, importing saves nothing, because each of them waits for that lock.
    """
    modules = _wanted_later.copy()
    _wanted_later.clear()
    with importing_meanwhile(modules):
        yield


def spans(length: int, step: int) -> list[slice]:
    """Consecutive slices of at most `step` that cover `length`."""
    return [slice(start, min(start + step, length)) for start in range(0, length, step)]
