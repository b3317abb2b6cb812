"""Drawing in a process of its own: RDKit's layout has no time limit, and keeps the GIL."""

import signal
import socket
import subprocess
import sys
from contextlib import suppress
from functools import lru_cache

from canondb.batch import DEFAULT_LABELS
from canondb.display import drawing
from canondb.workers.channel import Channel

_BOOT = (
    "import sys; sys.path[:] = sys.argv[2:]; "
    "from canondb.server.artist import main; main(int(sys.argv[1]))"
)
_ANSWER_SECONDS = 60
#: CPU time, so that a busy machine does not cost a picture.
_DRAWING_SECONDS = 2


class Artist:
    """Gives what `drawing.picture` does, or None if that hangs or crashes. For one thread."""

    def __init__(self) -> None:
        self._child: tuple[subprocess.Popen[bytes], Channel] | None = None
        self._remembered = lru_cache(maxsize=256)(self._ask)

    def picture(
        self, text: str, syntax: str, labels: tuple[str, str] = DEFAULT_LABELS
    ) -> str | None:
        return self._remembered(text, syntax, labels) if drawing.is_small(text, syntax) else None

    def close(self) -> None:
        if self._child:
            process, channel = self._child
            self._child = None
            channel.close()
            process.kill()
            process.wait()

    def _ask(self, *structure: object) -> str | None:
        try:
            channel = self._channel()
            channel.send(structure)
            url: str | None = channel.receive()
        except OSError:
            self.close()
            return None
        return url

    def _channel(self) -> Channel:
        if self._child and self._child[0].poll() is None:
            return self._child[1]
        self.close()
        near, far = socket.socketpair()
        with far:
            process = subprocess.Popen(
                [sys.executable, "-c", _BOOT, str(far.fileno()), *sys.path],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[far.fileno()],
                start_new_session=True,
            )
        channel = Channel(near)
        self._child = process, channel
        channel.set_timeout(_ANSWER_SECONDS)
        return channel


def main(descriptor: int) -> None:
    """Draw until the server hangs up."""
    channel = Channel(socket.socket(fileno=descriptor))
    drawing.picture("C", "smiles")  # Imports RDKit before any clock runs.
    with suppress(ConnectionError):
        while True:
            structure = channel.receive()
            # The signal ends this process even in native code, and even if the server is gone.
            signal.setitimer(signal.ITIMER_PROF, _DRAWING_SECONDS)
            url = drawing.picture(*structure)
            signal.setitimer(signal.ITIMER_PROF, 0)
            channel.send(url)
