"""Keeping a bounded amount of work in flight, in input order."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from canondb.batch import Batch

Handle = TypeVar("Handle")

# For each worker. Small files make small batches, and large graphs make large ones. Two workers
# have enough records to go on through a whole commit.
_RECORDS = 9_000
_BATCHES = 32
_CHARACTERS = 16 << 20


def in_flight(
    batches: Iterable[Batch],
    submit: Callable[[Batch], Handle],
    is_done: Callable[[Handle], bool],
    workers: Callable[[], int],
) -> Iterator[tuple[Batch, Handle]]:
    """Submit batches ahead of the consumer, and yield each when it is done or has to be waited for.

    Batches are read in the consumer's thread. If reading fails, all that was read is yielded first.
    """
    window: deque[tuple[Batch, Handle, int]] = deque()
    records = characters = 0

    def is_full() -> bool:
        count = workers()
        return len(window) > count + 1 and (
            records > _RECORDS * count
            or len(window) > _BATCHES * count
            or characters > _CHARACTERS * count
        )

    def oldest() -> tuple[Batch, Handle]:
        nonlocal records, characters
        batch, handle, size = window.popleft()
        records -= len(batch)
        characters -= size
        return batch, handle

    reader = iter(batches)
    failure = None
    while True:
        try:
            batch = next(reader)
        except StopIteration:
            break
        except Exception as error:
            failure = error
            break
        size = sum(map(len, batch.texts))
        window.append((batch, submit(batch), size))
        records += len(batch)
        characters += size
        # Only one finished batch a turn, so that a slow consumer still keeps the workers fed.
        if is_done(window[0][1]):
            yield oldest()
        while is_full():
            yield oldest()
    while window:
        yield oldest()
    if failure is not None:
        raise failure
