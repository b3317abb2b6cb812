"""Walking a long listing without holding all of it."""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol, TypeVar

_PAGE = 500


class _Numbered(Protocol):
    @property
    def id(self) -> int: ...


Row = TypeVar("Row", bound=_Numbered)


def pages(fetch: Callable[[int, int], Sequence[Row]]) -> Iterator[Row]:
    """Yield every row that `fetch(after, limit)` gives."""
    after = 0
    while page := fetch(after, _PAGE):
        yield from page
        after = page[-1].id
