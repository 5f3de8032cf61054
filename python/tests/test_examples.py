"""The examples, the benchmarks at a small size, and the Python in the docs."""

import doctest
import os
import random
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def output(script, *arguments):
    environment = {**os.environ, "ANNOLOG_PYREASON": "", "OMP_NUM_THREADS": "1"}
    return subprocess.check_output([sys.executable, ROOT / "python" / script, *arguments], text=True, env=environment)


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/python.md",
        "docs/pyreason.md",
        "docs/simulation.md",
        "docs/independent.md",
        "docs/learned-rules.md",
    ],
)
def test_the_docs_print_what_they_say(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    blocks = re.findall(r"```pycon\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    examples = doctest.DocTestParser().get_doctest("\n".join(blocks), {}, page, page, 0)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(examples)
    assert tried and not failed


@pytest.mark.parametrize("is_built", [False, True])
def test_geospatial_agents_walk_as_arithmetic_says(is_built):
    example, rng = runpy.run_path(str(ROOT / "python/examples/geospatial.py")), random.Random(0)
    places = {f":{team}{n}": (corner, corner) for team, corner in [("red", 0), ("blue", 15)] for n in range(4)}
    for _ in range(30):
        for agent in places:
            (dx, dy), is_border = rng.choice(list(example["HEADINGS"].values())), int(agent[-1]) % 2
            for _ in range(2 - is_border):
                x, y = places[agent][0] + dx, places[agent][1] + dy
                if 0 <= x < 16 and 0 <= y < 16 and (not is_border or {x, y} & {0, 15}):
                    places[agent] = x, y
    simulation = example["walk"](4, 4, 30, is_built)
    assert {row[0]: row[2] for row in simulation.match(None, ":at")} == {
        a: f":p{x}_{y}" for a, (x, y) in places.items()
    }
    assert (len(simulation.match(None, ":x")) == 256) == is_built


def test_training_runs_for_both_games():
    assert output("examples/train.py", "basic", "--steps=300", "--games=5").count("%") == 2
    assert output("examples/train.py", "history", "--steps=200", "--games=2").count("%") == 3


def test_the_benchmarks_run():
    assert output("benches/steps.py", "--steps=5").count("\n") == 5
    assert output("benches/steps.py", "--memory=200").count("MB") == 3
    assert output("benches/frames.py", "--rows=1000").count("\n") == 10
    assert output("benches/drop_in.py", "--people=300").count("\n") == 5
    assert output("benches/maps.py", "--resolutions=3", "--agents=2").count("\n") == 3
