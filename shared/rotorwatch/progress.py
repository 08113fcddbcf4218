"""How long-running stages tell a caller where they are."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import TypeVar

OnProgress = Callable[[str, int, int], None]  # stage, done, total
Item = TypeVar("Item")


def silent(stage: str, done: int, total: int) -> None:
    """The default: tell nobody."""


@contextmanager
def stage(name: str, on_progress: OnProgress) -> Iterator[None]:
    """Report the beginning and the end of a stage that has no steps to count."""
    on_progress(name, 0, 1)
    yield
    on_progress(name, 1, 1)


def counted(items: Collection[Item], stage: str, on_progress: OnProgress) -> Iterator[Item]:
    """Yield the items, reporting each as it is finished."""
    on_progress(stage, 0, len(items))
    for done, item in enumerate(items, 1):
        yield item
        on_progress(stage, done, len(items))
