"""Runs a Nemo program, and writes each relation that it exports to a CSV file in `results`."""

import importlib
import re
import sys
from pathlib import Path
from typing import Any


def main(rules: str) -> None:
    nemo: Any = importlib.import_module("nmo_python")
    engine = nemo.NemoEngine(nemo.load_file(rules))
    engine.reason()
    for relation in re.findall(r"@export (\w+)", Path(rules).read_text()):
        engine.write_result(relation, nemo.NemoOutputManager("results", overwrite=True))


if __name__ == "__main__":
    main(*sys.argv[1:])
