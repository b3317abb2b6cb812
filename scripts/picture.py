"""Retake the README's picture of the duplicates report. Needs Chromium."""

import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import sync_playwright

ROOT = Path(__file__).parent.parent

with TemporaryDirectory() as folder, sync_playwright() as playwright:
    shutil.copytree(ROOT / "examples", Path(folder, "examples"))
    for command in (
        "ingest compounds.db examples/molecules.smi --index parent",
        "duplicates compounds.db --level parent --html duplicates.html",
    ):
        subprocess.run([sys.executable, "-m", "canondb", *command.split()], cwd=folder, check=True)
    browser = playwright.chromium.launch(
        executable_path=shutil.which("chromium") or shutil.which("chromium-browser"),
        args=["--host-resolver-rules=MAP * ~NOTFOUND"],
    )
    page = browser.new_page(viewport={"width": 860, "height": 800})
    page.goto(Path(folder, "duplicates.html").as_uri())
    page.locator(".cdb-group").first.screenshot(path=ROOT / "docs" / "duplicates.png")
