"""Messages between the processes of one pool, over socket pairs that nobody else can reach."""

import pickle
import socket
import struct
from contextlib import suppress
from typing import Any

_HEADER = struct.Struct("<Q")
# poll() takes its timeout as 32-bit milliseconds.
_LONGEST_TIMEOUT = 2_000_000.0


class Channel:
    """One end of a socket pair that carries pickles.

    Unlike with a multiprocessing pipe, a timeout also ends a half-sent or half-received message,
    which is what a frozen process leaves behind. A closed far end raises ConnectionError.
    """

    def __init__(self, sock: socket.socket) -> None:
        self._socket = sock
        sock.settimeout(None)  # Overrides the application's socket.setdefaulttimeout().

    def set_timeout(self, seconds: float) -> None:
        """Make every later step raise TimeoutError after `seconds` without an answer."""
        self._socket.settimeout(seconds if seconds < _LONGEST_TIMEOUT else None)

    def send(self, message: object) -> None:
        payload = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        # The flag matters to applications that have put SIGPIPE back to its fatal default.
        flags = getattr(socket, "MSG_NOSIGNAL", 0)
        self._socket.sendall(_HEADER.pack(len(payload)) + payload, flags)

    def receive(self) -> Any:
        (size,) = _HEADER.unpack(self._read(_HEADER.size))
        return pickle.loads(self._read(size))

    def send_socket(self, sock: socket.socket) -> None:
        socket.send_fds(self._socket, [b"."], [sock.fileno()])

    def receive_socket(self) -> socket.socket:
        _, descriptors, _, _ = socket.recv_fds(self._socket, 1, 1)
        if not descriptors:
            raise ConnectionError("The other process closed the channel.")
        return socket.socket(fileno=descriptors[0])

    def fileno(self) -> int:
        return self._socket.fileno()

    def hang_up(self) -> None:
        """End the conversation for both sides, waking any thread that waits on this end."""
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self._socket.close()

    def _read(self, size: int) -> bytearray:
        buffer = bytearray(size)
        rest = memoryview(buffer)
        while rest:
            count = self._socket.recv_into(rest)
            if not count:
                raise ConnectionError("The other process closed the channel.")
            rest = rest[count:]
        return buffer
