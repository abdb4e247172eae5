"""How kernels are compiled, cached and spread over threads."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache, cached_property
from typing import Any, TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

COMPILING = "Compiling for this machine; later runs skip this."

_awaiting_compile: list[Callable[[], None]] = []


class _Kernel:
    """Numba takes a third of a second to start, so that waits until a kernel is first used."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._function, self._options = function, options

    def __call__(self, *arguments: Any) -> Any:
        return self._dispatcher(*arguments)

    @property
    def _numba_type_(self) -> Any:
        """Lets one kernel call another."""
        return self._dispatcher._numba_type_

    @cached_property
    def _dispatcher(self) -> Any:
        dispatcher = _numba().njit(nogil=True, error_model="numpy", **self._options)(self._function)
        with suppress(Exception):  # as with no writable cache folder: compile on every run
            from videoscan.fastmuod.kernel_cache import KernelCache

            dispatcher._cache = KernelCache(self._function)
        return dispatcher


def kernel(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit`, cached on disk where there is room for that, and free of the GIL."""
    return lambda function: _Kernel(function, options)


def in_threads(work: Callable[[Item], Outcome], items: Iterable[Item]) -> Iterator[Outcome]:
    """`map` on NUMBA_NUM_THREADS threads.

    Plain threads over short kernel calls keep Ctrl-C prompt, and the split into items, not the
    thread count, fixes the order of every sum.
    """
    pool = ThreadPoolExecutor(_numba().config.NUMBA_NUM_THREADS)
    try:
        yield from pool.map(work, items)
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def on_first_compile(callback: Callable[[], None]) -> Iterator[None]:
    """Call back once if a kernel has to be compiled, rather than read from the cache."""
    _awaiting_compile.append(callback)
    try:
        yield
    finally:
        with suppress(ValueError):
            _awaiting_compile.remove(callback)


@cache
def _numba() -> Any:
    import numba
    from numba.core import event

    class Announcer(event.Listener):
        def on_start(self, _: object) -> None:
            while _awaiting_compile:
                _awaiting_compile.pop()()

        def on_end(self, _: object) -> None:
            pass

    event.register("numba:compile", Announcer())
    return numba
