"""A pytest plugin: a throwaway PostgreSQL server, and `db_url` for each backend.

The server's programs come from PATH or from Debian's package. It listens only on a unix socket in
its own temporary folder.
"""

import itertools
import os
import pwd
import shutil
import signal
import subprocess
import tempfile
import time
from glob import glob
from pathlib import Path

import psycopg
import pytest

# The superuser gets in without a password; a role that a test makes needs one.
_ACCESS = "local all postgres trust\nlocal all all scram-sha-256\n"
_FOR_TESTS = {"fsync": "off", "shared_buffers": "32MB", "autovacuum": "off"}


def _programs():
    """Return the folder of PostgreSQL's server programs, which Debian keeps off PATH."""
    initdb = shutil.which("initdb") or max(glob("/usr/lib/postgresql/*/bin/initdb"), default=None)
    if initdb is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("PostgreSQL is not installed")
    return Path(initdb).resolve().parent


class PostgresServer:
    """A new cluster, running inside a `with` block. `settings` go to the server."""

    def __init__(self, settings=_FOR_TESTS):
        self._bin = _programs()
        self._settings = settings
        self._names = itertools.count(1)
        self._process = None
        self._account = {}

    def __enter__(self):
        # Not under pytest's folders: those are private, and too long for a socket's path.
        self.folder = Path(tempfile.mkdtemp(prefix="canondb-pg-"))
        try:
            if os.geteuid() == 0:
                nobody = pwd.getpwnam("nobody")
                os.chown(self.folder, nobody.pw_uid, nobody.pw_gid)
                self._account = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
            options = ["-U", "postgres", "-E", "UTF8", "--no-locale", "--no-sync", "-A", "trust"]
            self._run(self._bin / "initdb", "-D", "data", *options)
            (self.folder / "data" / "pg_hba.conf").write_text(_ACCESS)
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exception):
        self.stop(crash=True)
        shutil.rmtree(self.folder, ignore_errors=True)

    def _run(self, *command):
        subprocess.run(command, cwd=self.folder, check=True, capture_output=True, **self._account)

    def start(self):
        """Start the server, and wait until it takes connections."""
        settings = {"listen_addresses": "", "port": 5432, "unix_socket_directories": self.folder}
        options = [f"--{name}={value}" for name, value in (settings | self._settings).items()]
        with open(self.folder / "log", "ab") as log:
            self._process = subprocess.Popen(
                [self._bin / "postgres", "-D", "data", *options],
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                **self._account,
            )
        deadline = time.monotonic() + 120
        while True:
            try:
                self.execute("SELECT 1")
                return
            except psycopg.OperationalError:
                if self._process.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError((self.folder / "log").read_text()) from None
                time.sleep(0.02)

    def stop(self, crash=False):
        """Stop the server. With `crash` it does not shut down cleanly, and recovers on `start`."""
        if self._process is not None:
            self._process.send_signal(signal.SIGQUIT if crash else signal.SIGINT)
            self._process.wait()
            self._process = None

    def url(self, database, login="postgres"):
        return f"postgresql://{login}@/{database}?host={self.folder}&port=5432"

    def execute(self, sql):
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(sql)

    def new_database(self):
        """Make an empty database, and return its URL."""
        name = f"test_{next(self._names)}"
        self.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def drop_database(self, url):
        self.execute(f"DROP DATABASE {psycopg.conninfo.conninfo_to_dict(url)['dbname']} (FORCE)")


@pytest.fixture(scope="session")
def postgres_server():
    """The server that this process's tests share. A test that stops it must start it again."""
    with PostgresServer() as server:
        yield server


@pytest.fixture
def postgres_url(postgres_server):
    """The URL of a new, empty PostgreSQL database."""
    url = postgres_server.new_database()
    yield url
    postgres_server.drop_database(url)


@pytest.fixture(params=["sqlite", "postgres"])
def db_url(request, tmp_path):
    """A target that holds nothing yet: the path of a SQLite file, then a PostgreSQL URL."""
    if request.param == "sqlite":
        return str(tmp_path / "test.db")
    return request.getfixturevalue("postgres_url")
