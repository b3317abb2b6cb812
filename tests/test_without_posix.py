"""On a system without fork and other POSIX calls, such as Windows, work is done in one process."""

import os
import subprocess
import sys

import canondb
from tests.ingest.faults import write_smiles

HIDING = """
import os, signal, socket, sys

subprocess.Popen.kill = subprocess.Popen.terminate  # As on Windows.
for module, names in {
    os: '''fork forkpty register_at_fork pread pwrite preadv fchmod fchown chown killpg getuid
        geteuid getgid setsid getpgid setpgid sched_getaffinity wait4 statvfs fstatvfs sysconf
        mkfifo fdatasync posix_fadvise sendfile nice O_TMPFILE O_NONBLOCK O_CLOEXEC
        O_NOFOLLOW O_DIRECTORY''',
    signal: "SIGKILL SIGPIPE SIGALRM SIGHUP SIGUSR1 SIGCHLD alarm setitimer pthread_sigmask",
    socket: "send_fds recv_fds MSG_NOSIGNAL",
}.items():
    for name in names.split():
        vars(module).pop(name, None)
sys.modules.update(dict.fromkeys(["resource", "fcntl", "termios", "pwd", "grp"]))
"""

JOB = """
import canondb
from canondb.cli import cli

def run(line):
    assert not cli.main(line.split(), standalone_mode=False), line

run("ingest a.db a.smi --index parent --workers 2")
for name in ("a.sdf.gz", "a.xlsx", "a.xlsx", "a.parquet"):
    run(f"export a.db {name}")
run("ingest a.db a.sdf.gz a.xlsx a.parquet")
run("dedup a.smi a.xlsx -o unique.smi")
run("lookup a.db OCC")
run("duplicates a.db --html report.html")
run("verify a.db")
"""


def test_the_main_commands_work_without_posix_calls(tmp_path):
    write_smiles(tmp_path / "a.smi", ["CCO", "OCC", "C" * 130])
    # Imported before the calls are hidden: here, these choose their POSIX variants.
    (tmp_path / "sitecustomize.py").write_text(f"import shutil, subprocess, uuid\n{HIDING}")
    paths = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
    done = subprocess.run(
        [sys.executable, "-c", f"import os; assert not hasattr(os, 'pread')\n{JOB}"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": paths},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert len((tmp_path / "unique.smi").read_text().splitlines()) == 2
    with canondb.connect(tmp_path / "a.db") as db:
        assert (len(db), db.stats().records) == (2, 12)
