"""Independent probabilities beside ProbLog with SDDs: main.py ANNOLOG [NAME ...]

It needs `pip install problog pysdd`. annolog is timed as a whole process, and ProbLog without the start of Python.
"""

import random
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path
from typing import NamedTuple

PATIENCE = 60
# A child's peak memory starts from its parent's, so a small process stands between.
METER = """import resource, subprocess, sys, time
start, status = time.perf_counter(), subprocess.call(sys.argv[1:], stderr=1)
print("\\n", status, time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""
PEER = """import sys, time, problog.program, problog.sdd_formula
sys.setrecursionlimit(10**6)
start = time.perf_counter()
answers = problog.get_evaluatable("sdd").create_from(problog.program.PrologFile(sys.argv[1])).evaluate()
print(time.perf_counter() - start, sum(answers.values()))"""


class Task(NamedTuple):
    """Its answer is the sum of the probabilities that the pattern matches."""

    data: str
    rules: str
    pattern: str
    problog: str


def reachability(edges: list[tuple[str, str]], start: str, goal: str | None, chance: float = 0.5) -> Task:
    return Task(
        f":{start} a :Reached .\n" + "".join(f":{a} :e :{b} {{| an:probability {chance} |}} .\n" for a, b in edges),
        "CONSTRUCT { ?y a :Reached } WHERE { ?x a :Reached ; :e ?y }",
        f":{goal} a :Reached" if goal else "?x a :Reached",
        "".join(f"{chance}::e({a},{b}).\n" for a, b in edges)
        + f"reached({start}). reached(Y) :- e(X,Y), reached(X). query(reached({goal or 'X'})).",
    )


def lattice(width: int, height: int, moves: list[tuple[int, int]]) -> list[tuple[str, str]]:
    steps = product(range(width), range(height), moves)
    return [(f"n{x}_{y}", f"n{x + a}_{y + b}") for x, y, (a, b) in steps if 0 <= x + a < width and 0 <= y + b < height]


def grid(moves: list[tuple[int, int]]) -> Callable[[int], Task]:
    return lambda size: reachability(lattice(size, size, moves), "n0_0", f"n{size - 1}_{size - 1}")


def smokers(size: int) -> Task:
    """Each newcomer befriends two people, the popular ones more likely."""
    rng, friends = random.Random(1), [(0, 1), (1, 0)]
    for person in range(2, size):
        for other in {rng.choice(friends)[0] for _ in range(2)}:
            friends += [(person, other), (other, person)]
    return Task(
        "".join(f":p{a} a :Person ; :friend :p{b} .\n" for a, b in friends),
        """CONSTRUCT { ?x a :Smokes {| an:probability 0.3 |} } WHERE { ?x a :Person }
        CONSTRUCT { ?x a :Smokes {| an:probability 0.2 |} } WHERE { ?x :friend ?y . ?y a :Smokes }
        CONSTRUCT { ?x a :Asthma {| an:probability 0.4 |} } WHERE { ?x a :Smokes }""",
        "?x a :Asthma",
        "".join(f"person({a}).\n" for a in range(size))
        + "".join(f"friend({a},{b}).\n" for a, b in friends)
        + """0.3::smokes(X) :- person(X). 0.2::smokes(X) :- friend(X,Y), smokes(Y). 0.4::asthma(X) :- smokes(X).
        query(asthma(X)).""",
    )


def groups(coins: int) -> Task:
    """Five coins each: two routes that cross."""
    routes = [("s", "a"), ("s", "b"), ("a", "b"), ("a", "t"), ("b", "t")]
    edges = [(f"{a}{n}", f"{b}{n}") for n in range(coins // 5) for a, b in routes]
    task = reachability(edges, "s0", None)
    return task._replace(data=task.data + "".join(f":s{n} a :Reached .\n" for n in range(coins // 5)))


FORWARD, AROUND = [(1, 0), (0, 1), (1, 1)], [(1, 0), (0, 1), (-1, 0), (0, -1)]
# Each has its sizes, and whether ProbLog is asked too.
TASKS: dict[str, tuple[Callable[[int], Task], list[int], bool]] = {
    "grid": (grid(FORWARD), [5, 6, 7, 9, 11], True),
    "two-way grid": (grid(AROUND), [4, 5], True),
    "smokers": (smokers, [10, 12, 14, 16, 18], True),
    "groups": (groups, [100_000, 1_000_000], False),
    "chain": (lambda n: reachability(lattice(n, 1, FORWARD), "n0_0", None, 0.99999), [10_000, 100_000], False),
    "ladder": (
        lambda n: reachability(lattice(n, 2, AROUND[:2] + AROUND[3:]), "n0_0", None, 0.999),
        [10_000, 100_000],
        False,
    ),
    "two-way ladder": (
        lambda n: reachability(lattice(n, 2, AROUND), "n0_0", f"n{n - 1}_1", 0.999),
        [10_000, 100_000],
        False,
    ),
}


def measured(command: list[str]) -> tuple[str, float, int]:
    """Its output and messages, its seconds and its megabytes. It says nothing if it was too slow."""
    done = subprocess.run(
        [sys.executable, "-c", METER, "timeout", str(PATIENCE), *command], capture_output=True, text=True, check=True
    )
    *lines, figures = done.stdout.splitlines(keepends=True)
    status, seconds, kilobytes = figures.split()
    return "".join(lines) if status == "0" else "", float(seconds), int(kilobytes) // 1024


def rows(annolog: str, name: str, folder: Path) -> Iterator[str]:
    make, sizes, has_peer = TASKS[name]
    data, rules, program = (folder / own for own in ("data.ttl", "rules.rq", "program.pl"))
    for size in sizes:
        task = make(size)
        data.write_text("PREFIX : <urn:x:> PREFIX an: <urn:annolog:>\n" + task.data)
        rules.write_text(task.rules)
        program.write_text(task.problog)
        query = f"SELECT (SUM(?l) AS ?sum) {{ {task.pattern} {{| an:lower ?l |}} }}"
        flags = ["-r", str(rules), "--propagate", "independent", "--format", "csv", "-q", query]
        text, seconds, megabytes = min(
            (measured([annolog, "query", str(data), *flags]) for _ in range(3)), key=lambda own: own[1]
        )
        ours = f"{seconds:.3f} s, {megabytes} MB" + (", inexact" if "inexact" in text or not text else "")
        theirs, _, megabytes = measured([sys.executable, "-c", PEER, str(program)]) if has_peer else ("", 0, 0)
        if has_peer := bool(theirs):
            own, slow, answer = map(float, [text.split("sum\n")[1].split()[0], *theirs.split()[-2:]])
            assert abs(own - answer) < 1e-7, f"{own} is not ProbLog's {answer}"
            theirs = f"{slow:.2f} s, {megabytes} MB | {slow / seconds:.0f}"
        yield f"| {name} | {size:,} | {ours} | {theirs or ' | '} |"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for own in sys.argv[2:] or TASKS:
            for row in rows(sys.argv[1], own, Path(scratch)):
                print(row, flush=True)
