"""A DatalogMTL program in MeTeoR, on the benchmark's table."""

import importlib
import sys
from pathlib import Path
from typing import Any


def main(source: str, program: str, target: str) -> None:
    loader: Any = importlib.import_module("meteor_reasoner.utils.loader")
    meteor: Any = importlib.import_module("meteor_reasoner.materialization.materialize")
    rows = (line.split(",") for line in Path(source).read_text().splitlines()[1:])
    facts = loader.load_dataset([f"{kind}({thing})@[{start},{end}]" for thing, _, kind, start, end in rows])
    meteor.coalescing_d(facts)
    # Its default mode loses answers.
    meteor.materialize(facts, loader.load_program(Path(program).read_text().splitlines()), mode="naive")
    with open(target, "w") as out:
        for kind in (name for name in facts if name.startswith("C")):
            for (thing,), spans in facts[kind].items():
                out.writelines(f"{thing.name},{kind},{int(own.left_value)},{int(own.right_value)}\n" for own in spans)


if __name__ == "__main__":
    main(*sys.argv[1:])
