"""A server on loopback, from the program that `ANNOLOG` names."""

import os
import subprocess
from pathlib import Path

import pytest

PROGRAM = os.environ.get("ANNOLOG", Path(__file__).parents[2] / "target/debug/annolog")
PREFIXES = "PREFIX : <http://example.org/> PREFIX an: <urn:annolog:> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>\n"


@pytest.fixture
def serve(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    servers = []

    def start(data, rules):
        (tmp_path / "data.ttl").write_text(PREFIXES + data)
        (tmp_path / "rules.rq").write_text(rules)
        command = [PROGRAM, "serve", "data.ttl", "-r", "rules.rq", "--writable", "--bind", "127.0.0.1:0"]
        servers.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True))
        return next(line.split()[2] for line in servers[-1].stderr if line.startswith("listening on"))

    yield start
    for server in servers:
        server.kill()
        server.communicate()
