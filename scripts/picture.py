"""Retake the manual's pictures of the duplicates report and of the page. Needs Chromium."""

import re
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import sync_playwright

DOCS = Path(__file__).parent.parent / "docs"


def canondb(arguments: str) -> list[str]:
    return [sys.executable, "-m", "canondb", *arguments.split()]


with TemporaryDirectory() as folder, sync_playwright() as playwright:
    shutil.copytree(DOCS.parent / "examples", Path(folder, "examples"))
    for arguments in (
        "ingest lab.db examples/molecules.smi --index parent --index no-stereo",
        "duplicates lab.db --level parent --html duplicates.html",
    ):
        subprocess.run(canondb(arguments), cwd=folder, check=True)
    browser = playwright.chromium.launch(
        executable_path=shutil.which("chromium") or shutil.which("chromium-browser"),
        args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
    )
    page = browser.new_page(viewport={"width": 860, "height": 800})
    page.goto(Path(folder, "duplicates.html").as_uri())
    page.locator(".cdb-group").first.screenshot(path=DOCS / "duplicates.png")

    serve = canondb("serve lab.db --port 0")
    with subprocess.Popen(serve, cwd=folder, stderr=subprocess.PIPE, text=True) as server:
        try:
            urls = (re.search(r"http://\S+", line) for line in server.stderr or ())
            page.goto(next(filter(None, urls))[0])
            page.set_input_files("[name=file]", Path(folder, "examples", "wanted.smi"))
            page.locator("#answer").screenshot(path=DOCS / "tutorials" / "list.png")
        finally:
            server.terminate()
