"""A server on loopback, from the program that `ANNOLOG` names, and a page in the Chromium that is on the path."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).parents[2]
PROGRAM = os.environ.get("ANNOLOG", ROOT / "target/debug/annolog")
PREFIXES = "PREFIX : <http://example.org/> PREFIX an: <urn:annolog:> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>\n"


@pytest.fixture
def start(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (tmp_path / "ontologies").symlink_to(ROOT / "ontologies")
    servers = []

    def start(*arguments):
        command = [PROGRAM, "serve", *arguments, "--bind", "127.0.0.1:0"]
        servers.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True))
        return next(line.split()[2] for line in servers[-1].stderr if line.startswith("listening on"))

    yield start
    for server in servers:
        server.kill()
        server.communicate()


@pytest.fixture
def serve(tmp_path, start):
    def serve(data, rules="", *flags):
        (tmp_path / "data.ttl").write_text(PREFIXES + data)
        (tmp_path / "rules.rq").write_text(rules)
        return start("data.ttl", *(["-r", "rules.rq"] if rules else []), "--writable", *flags)

    return serve


@pytest.fixture(scope="session")
def browser():
    expect.set_options(timeout=20_000)
    with sync_playwright() as playwright:
        program = shutil.which("chromium") or shutil.which("chromium-browser")
        yield playwright.chromium.launch(executable_path=program, args=["--disable-quic"])


@pytest.fixture
def page(browser):
    """It fails a test in which a script throws, or a request leaves loopback."""
    page, surprises = browser.new_context(viewport={"width": 1280, "height": 800}).new_page(), []
    page.on("pageerror", lambda error: surprises.append(error))
    page.on("request", lambda request: "://127.0.0.1:" in request.url or surprises.append(request.url))
    yield page
    page.context.close()
    assert surprises == []
