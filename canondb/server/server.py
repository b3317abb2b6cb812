"""Running the application under uvicorn."""

import asyncio
import gc
import logging
import os
import signal
import socket
import sys
import threading
from collections.abc import Callable

import uvicorn

from canondb.errors import UsageError
from canondb.local import LocalDatabase
from canondb.server.app import create_app
from canondb.server.backend import Backend
from canondb.server.connections import Connection
from canondb.server.express import Express
from canondb.server.settings import Settings

if sys.platform == "win32":
    from asyncio import new_event_loop
else:
    from uvloop import new_event_loop

log = logging.getLogger(__name__)

#: Longer than a client's, so that it is never the server that closes a connection about to be used.
_KEEP_ALIVE_SECONDS = 75
_BACKLOG = 2048
#: A thread that writes a batch would otherwise hold the event loop up for 5 ms at every turn.
_SWITCH_SECONDS = 0.0002


def listen(settings: Settings) -> socket.socket:
    """Return the listening socket."""
    try:
        found = socket.getaddrinfo(settings.host, settings.port, type=socket.SOCK_STREAM)
        family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        listener = socket.create_server(address, family=family, backlog=_BACKLOG)
    except (OSError, UnicodeError) as error:
        reason = str(getattr(error, "strerror", error)).partition(" (while")[0]
        raise UsageError(
            f"Cannot listen on {settings.host}, port {settings.port}: {reason}. "
            "Choose another with --host or --port."
        ) from error
    # Connections inherit this. Without it, an answer's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


class Server(uvicorn.Server):
    """Serves one database until SIGTERM or Ctrl-C, and then finishes the requests under way."""

    def __init__(self, db: LocalDatabase, settings: Settings, listener: socket.socket) -> None:
        self.backend = Backend(db, settings)
        self._listener = listener
        self._supervisor = os.getppid() if settings.processes > 1 else None
        self.url = url_of(listener)
        super().__init__(
            uvicorn.Config(
                create_app(self.backend),
                http=type("Connection", (Connection,), {"express": Express(self.backend)}),
                ws="none",
                lifespan="off",
                log_config=None,
                access_log=False,
                server_header=False,
                backlog=_BACKLOG,
                timeout_keep_alive=_KEEP_ALIVE_SECONDS,
                headers=[("X-Content-Type-Options", "nosniff")],
            )
        )

    def run_until_stopped(self, ready: Callable[[], object]) -> None:
        """Call `ready` once requests can be answered, and serve."""

        async def main() -> None:
            try:
                if threading.current_thread() is threading.main_thread():
                    self._take_process()
                ready()
                await self.serve([self._listener])
            finally:
                # The loop goes on meanwhile, since a writing thread may be waiting for it.
                await asyncio.to_thread(self.backend.close)

        with asyncio.Runner(loop_factory=new_event_loop) as runner:
            runner.run(main())

    async def on_tick(self, counter: int) -> bool:
        orphaned = self._supervisor not in (None, os.getppid())
        return await super().on_tick(counter) or orphaned

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        if self.server_state.tasks:
            log.warning("Finishing the requests under way. Ctrl-C stops without waiting for them.")
        await super().shutdown(sockets)

    def _take_process(self) -> None:
        """Make the settings that hold for a whole process."""
        sys.setswitchinterval(_SWITCH_SECONDS)
        gc.freeze()  # Going through the imported modules would pause all requests, time and again.
        # uvicorn raises these again after its shutdown, which is a normal end.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: setattr(self, "should_exit", True))
