"""Progress of long work. Silent, unless the caller has said how to show it."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
#: Takes what is being done, how much is done, and the total.
Watcher = Callable[[str, int, int], None]

_WATCHER: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    """Within this, long work reports to `watcher`."""
    token = _WATCHER.set(watcher)
    try:
        yield
    finally:
        _WATCHER.reset(token)


def tracked(items: Iterable[Item], total: int, doing: str) -> Iterator[Item]:
    """The items, with about a hundred reports on the way."""
    watcher, every = _WATCHER.get(), total // 100 + 1
    for done, item in enumerate(items):
        if watcher and done % every == 0:
            watcher(doing, done, total)
        yield item
    if watcher:
        watcher(doing, total, total)
