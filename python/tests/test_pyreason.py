"""Each script in scripts/ must print what PyReason 3.8.0 printed, which stands beside it.

To record that again, run this file with a Python that has PyReason.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

SCRIPTS = sorted(Path(__file__).with_name("scripts").glob("*.py"))


def printed(script, package):
    text = script.read_text().replace("import annolog.pyreason as pr", f"import {package} as pr")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "script.py").write_text(text)
        done = subprocess.run([sys.executable, "script.py"], cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return "".join(line for line in done.stdout.splitlines(keepends=True) if not line.startswith("torch is not"))


def pytest_generate_tests(metafunc):
    if "script" in metafunc.fixturenames:
        metafunc.parametrize("script", SCRIPTS, ids=lambda script: script.stem)


def test_it_prints_what_pyreason_prints(script):
    assert printed(script, "annolog.pyreason") == script.with_suffix(".txt").read_text()


if __name__ == "__main__":
    for own in map(Path, sys.argv[1:]) if sys.argv[1:] else SCRIPTS:
        own.with_suffix(".txt").write_text(printed(own, "pyreason"))
