"""Real servers for tests, on loopback ports that the system picks."""

import http.server
import os
import re
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager
from urllib.parse import urlsplit

import canondb
from canondb.server.server import Server, listen
from canondb.server.settings import Settings

#: Nothing waits this long unless a test is about to fail.
PATIENCE = 60


@contextmanager
def running(db, **settings):
    """Yield a Server for an open database, in a thread. Keys are computed in threads by default."""
    settings = Settings(port=0, **{"workers": 0} | settings)
    with listen(settings) as listener:
        server = Server(db, settings, listener)
        # The socket already listens, so a request waits in its backlog until the server is up.
        thread = threading.Thread(
            target=server.run_until_stopped, args=(lambda: None,), daemon=True
        )
        thread.start()
        try:
            yield server
        finally:
            server.should_exit = True
            thread.join(PATIENCE)
            assert not thread.is_alive()


@contextmanager
def serving(target, read_only=False, timeout=60, **settings):
    """Yield the URL of a server for the database `target`."""
    with (
        canondb.connect(target, read_only=read_only, timeout=timeout) as db,
        running(db, **settings) as server,
    ):
        yield server.url


def serve_command(*arguments, token=None):
    """Start `canondb ARGUMENTS` as a process whose stderr can be read."""
    environment = {name: value for name, value in os.environ.items() if name != "CANONDB_TOKEN"}
    return subprocess.Popen(
        [sys.executable, "-c", "from canondb.cli import main; main()", *map(str, arguments)],
        env=environment | ({} if token is None else {"CANONDB_TOKEN": token}),
        stderr=subprocess.PIPE,
        text=True,
    )


@contextmanager
def server_process(target, *options, token=None):
    """Yield a process of `canondb -v serve`, and its URL."""
    with serve_command("-v", "serve", target, "--port", 0, *options, token=token) as process:
        try:
            said = ""
            while not (found := re.search(r"Serving .* at (http\S+)\n", said)):
                line = process.stderr.readline()
                assert line, said
                said += line
            process.said = said
            yield process, found[1]
        finally:
            process.kill()


@contextmanager
def raw_request(url, head):
    """Send only the head of a request, and yield the connection as a file."""
    address = urlsplit(url)
    with (
        socket.create_connection((address.hostname, address.port), PATIENCE) as connection,
        connection.makefile("rwb", buffering=0) as file,
    ):
        connection.sendall(f"{head}\r\nHost: {address.netloc}\r\n\r\n".encode())
        yield file


class Gate:
    """Holds every call of a method until it is opened."""

    def __init__(self, monkeypatch, owner, name):
        real = getattr(owner, name)
        self.arrivals = threading.Semaphore(0)
        self.opened = threading.Event()

        def held(*args, **kwargs):
            self.arrivals.release()
            assert self.opened.wait(PATIENCE)
            return real(*args, **kwargs)

        monkeypatch.setattr(owner, name, held)

    def await_arrival(self):
        assert self.arrivals.acquire(timeout=PATIENCE)


@contextmanager
def other_server(answer):
    """Yield the URL of a server whose `answer(handler)` gives a status, a type and a body."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def respond(self):
            if given := answer(self):
                self.send_response(given[0])
                self.send_header("Content-Type", given[1])
                self.end_headers()
                self.wfile.write(given[2])

        do_GET = do_POST = do_DELETE = respond

        def log_message(self, *arguments):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()
