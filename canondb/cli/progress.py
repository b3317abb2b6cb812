"""The progress bar of long work."""

import sys
import time
from typing import TYPE_CHECKING, Self

from canondb.cli.output import duration, safe

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

#: Work that ends sooner than this shows no bar, and does not pay for importing rich.
_QUIET_SECONDS = 0.3
_LONGEST_LABEL = 28


class ProgressBar:
    """A bar with rate and time left on stderr, if that is a terminal. It vanishes when it closes.

    Commands that print results as they go pass `streaming`: their bar shows only while stdout goes
    somewhere else.
    """

    def __init__(self, label: str, streaming: bool = False, unit: str = "records") -> None:
        self._unit = unit
        self._label = label
        self._enabled = sys.stderr.isatty() and not (streaming and sys.stdout.isatty())
        self._started = time.monotonic()
        self._first: tuple[float, int, float] | None = None
        self._shown: tuple[Progress, TaskID] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._shown:
            self._shown[0].stop()

    def counted(self, done: int, total: int | None) -> None:
        """Update from the `progress` callback of a database's method."""
        self.update(done, done, total)

    def update(
        self, records: int, done: float = 0, total: float | None = None, label: str | None = None
    ) -> None:
        """Show that `records` are through, and `done` of `total` in any unit, such as bytes."""
        if not self._enabled:
            return
        now = time.monotonic()
        # Speed is measured from the first report, so start-up and resumed work do not distort it.
        since, records_before, done_before = self._first = self._first or (now, records, done)
        if now - self._started < _QUIET_SECONDS:
            return
        figures = [f"{records:,} {self._unit}"]
        if now > since and records > records_before:
            rate = (records - records_before) / (now - since)
            figures.append(f"{rate:,.0f}/s" if rate >= 10 else f"{rate:.2g}/s")
            if total and done > done_before:
                left = max(0, total - done) * (now - since) / (done - done_before)
                figures.append(f"{duration(left)} left")
        text = safe(label or self._label)
        if len(text) > _LONGEST_LABEL:
            text = "..." + text[3 - _LONGEST_LABEL :]
        progress, task = self._shown = self._shown or _show()
        progress.update(
            task, description=text, completed=done, total=total or None, figures="  ".join(figures)
        )


def _show() -> "tuple[Progress, TaskID]":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    # Leaves room for the terminal's "^C": on a second line it would keep the bar from vanishing.
    console.width -= 3
    progress = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=24),
        TaskProgressColumn(),
        TextColumn("{task.fields[figures]}", markup=False),
        console=console,
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
    )
    task = progress.add_task("", total=None, figures="")
    progress.start()
    return progress, task
