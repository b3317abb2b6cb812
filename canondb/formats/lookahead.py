"""Looking at the start of a stream without using it up."""

from collections import deque
from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

from canondb.errors import CanonDBError
from canondb.formats.steady import ChangedError

T = TypeVar("T")


class Lookahead(Generic[T]):
    """An iterator whose next items can be seen in advance.

    A fault met while looking ahead is raised only when the reading gets there, so that a short
    truncated archive still gives the records that it holds.
    """

    def __init__(self, items: Iterable[T]) -> None:
        self._items = iter(items)
        self._seen: deque[T] = deque()
        self._fault: CanonDBError | None = None

    def peek(self, amount: int, weight: Callable[[T], int] = lambda _: 1) -> list[T]:
        """Return the next items, enough of them to weigh `amount` if the stream has as many."""
        total = sum(map(weight, self._seen))
        while total < amount and self._fault is None:
            try:
                self._seen.append(next(self._items))
            except StopIteration:
                break
            except ChangedError:
                raise  # A guess from less than the usual start could give other records.
            except CanonDBError as error:
                self._fault = error
            else:
                total += weight(self._seen[-1])
        if self._fault is not None and not self._seen:
            raise self._fault
        return list(self._seen)

    @property
    def ends_badly(self) -> bool:
        """Whether `peek` has met a fault, which follows the items that it returned."""
        return self._fault is not None

    def __iter__(self) -> "Lookahead[T]":
        return self

    def __next__(self) -> T:
        if self._seen:
            return self._seen.popleft()
        if self._fault is not None:
            raise self._fault
        return next(self._items)
