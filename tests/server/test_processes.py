"""`serve --processes`, and the manual's recipe for a service behind nginx."""

import os
import re
import shutil
import signal
import socket
import ssl
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import httpx
import psutil
import pytest

import canondb
from tests.ingest.faults import all_gone, chains, wait_for
from tests.server.server import PATIENCE, raw_request, server_process

MANUAL = (Path(__file__).parents[2] / "docs" / "service.md").read_text(encoding="utf-8")


def recipe(language):
    return re.search(rf"^```{language}\n(.*?)^```$", MANUAL, re.MULTILINE | re.DOTALL)[1]


def servers(process, count=2):
    return wait_for(lambda: len(c := psutil.Process(process.pid).children()) == count and c)


def test_processes_share_a_database_and_their_metrics_and_are_replaced(db_url):
    with server_process(db_url, "--processes", 2, "--workers", 0) as (process, url):
        first, second = servers(process)

        def ask(path, **options):
            return httpx.request("POST" if options else "GET", url + path, **options, **client)

        client = {"timeout": PATIENCE, "trust_env": False, "verify": False}
        second.suspend()
        assert ask("/v1/records", json={"item": "CCO"}).json()["new"]
        assert ask("/v1/lookup?q=OCC").json()["found"]
        assert ask("/v1/health").is_success
        first.suspend()
        second.resume()
        assert ask("/v1/lookup?q=C(O)C").json()["found"]
        assert 'canondb_lookups_total{outcome="found"} 2.0' in ask("/v1/metrics").text
        first.resume()

        with canondb.connect(url) as remote, ThreadPoolExecutor(2) as threads:
            texts = chains(4500)
            reports = list(threads.map(remote.ingest, [texts, texts]))
            assert sum(report.new for report in reports) == 4500
            assert remote.stats().records == 9001

        first.kill()
        second.kill()
        wait_for(lambda: all_gone([first, second]))
        assert ask("/v1/lookup?q=CCO").json()["found"]
        children, body = servers(process), b'{"item": "N"}'
        head = f"POST /v1/records HTTP/1.1\r\nContent-Length: {len(body)}\r\nExpect: 100-continue"
        with raw_request(url, head) as request:
            assert b"100" in request.readline()
            process.send_signal(signal.SIGTERM)
            while "under way" not in (line := process.stderr.readline()):
                assert line
            request.write(body)
            assert b'"new":true' in request.readall()
        assert process.wait(PATIENCE) == 0 and all_gone(children)


def tool(name):
    path = shutil.which(name, path=os.environ["PATH"] + os.pathsep + "/usr/sbin")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return path


@contextmanager
def nginx(folder, upstream):
    """Run the manual's configuration, with only its addresses and files changed."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    request += " -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem"
    subprocess.run([tool("openssl"), *request.split()], cwd=folder, check=True, capture_output=True)
    site = recipe("nginx").replace("127.0.0.1:8000", upstream).replace("/etc/canondb", str(folder))
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    (folder / "nginx.conf").write_text(
        "daemon off; master_process off; pid pid; error_log stderr; events {} http { "
        + "access_log off; "
        + "".join(f"{kind}_temp_path {kind}; " for kind in kinds)
        + site.replace("listen 443", f"listen {address}")
        + "}"
    )
    command = [tool("nginx"), "-e", "stderr", "-p", folder, "-c", "nginx.conf"]
    with subprocess.Popen(command) as process:
        try:
            wait_for(lambda: (folder / "pid").exists() or process.poll() is not None)
            yield f"https://{address}"
        finally:
            process.kill()


def test_the_recipe_for_a_service_behind_tls_works(tmp_path, monkeypatch):
    unit = recipe("ini").replace("/opt/canondb/bin", str(Path(sys.executable).parent))
    if checker := shutil.which("systemd-analyze"):
        (tmp_path / "canondb.service").write_text(unit)
        checked = subprocess.run(
            [checker, "verify", tmp_path / "canondb.service"], capture_output=True, text=True
        )
        assert "canondb" not in checked.stderr
    options = re.search(r"^ExecStart=\S+ serve \S+ (.*)", unit, re.MULTILINE)[1].split()
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with (
        server_process(tmp_path / "test.db", *options, "--workers", 0, token="sesame") as started,
        nginx(tmp_path, started[1].removeprefix("http://")) as url,
    ):
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "cert.pem"))
        with canondb.connect(url, token="sesame") as remote:
            # More than nginx takes by default.
            assert remote.add("CCO", "ethanol", {"note": "x" * 2**21}).new
            assert remote.index("parent").indexed == 1
        trusted = ssl.create_default_context(cafile=tmp_path / "cert.pem")
        with httpx.Client(base_url=url, verify=trusted, trust_env=False, timeout=PATIENCE) as http:
            assert http.get("/v1/lookup?q=OCC").status_code == 401
            signed = http.post("/sign-in", data={"token": "sesame"}, headers={"Origin": url})
            assert "Secure" in signed.headers["set-cookie"]
            assert f"curl {url}/v1/lookup" in http.get("/docs").text
            http.headers["Authorization"] = "Bearer sesame"
            assert http.get("/v1/lookup?q=OCC").json()["found"]
            assert '"new":1' in http.put("/v1/ingest", content=iter([b"CCN\n"])).text
        children = servers(started[0])
        started[0].kill()
        wait_for(lambda: all_gone(children))
