"""Times AndrewIjano/pgel-sat on one instance: peer.py CHECKOUT INSTANCE.

Each line of the instance is `from to role lower upper`, with `-` for the bounds of a certain axiom. Only the solver
is timed. The last line printed has the seconds, the peak megabytes and the verdict.
"""

import importlib
import resource
import signal
import sys
import time
from pathlib import Path

PATIENCE_SECONDS = 20


def give_up(_signal: int, _frame: object) -> None:
    raise TimeoutError


def main(checkout: str, instance: str) -> None:
    sys.path.insert(0, checkout)
    numpy = importlib.import_module("numpy")
    peer = importlib.import_module("pgel_sat")
    base = peer.ProbabilisticKnowledgeBase("1", "top")
    # Its certain edges have a finite capacity, so it would cut the one from its start node to the top concept and
    # give up at once. Its own generator draws edges from the start node, and so do we.
    start_node = {"0": base.init.iri}
    rows = [line.split() for line in Path(instance).read_text(encoding="utf-8").splitlines()]
    for name in sorted({name for row in rows for name in row[:2]} - {"0", "1"}):
        base.add_concept(peer.gel.Concept(name))
    for role in sorted({row[2] for row in rows} - {"0"}):
        base.add_role(peer.gel.Role(role))
    signs: list[str] = []
    values: list[float] = []
    for sub, sup, role, lower, upper in rows:
        ends = [start_node.get(name, name) for name in (sub, sup)]
        base.add_axiom(*ends, base.is_a if role == "0" else role, pbox_id=-1 if lower == "-" else len(signs))
        if lower != "-":
            signs.append("==" if lower == upper else "<=" if float(lower) == 0 else ">=")
            values.append(float(upper if signs[-1] == "<=" else lower))
    base.add_probabilistic_restrictions(numpy.identity(len(signs)), numpy.array(values), signs)

    signal.signal(signal.SIGALRM, give_up)
    signal.alarm(PATIENCE_SECONDS)
    start = time.perf_counter()
    try:
        verdict = str(peer.is_satisfiable(base)).lower()
    except AssertionError:
        verdict = "fails"
    except TimeoutError:
        verdict = "no answer"
    print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6, verdict)


if __name__ == "__main__":
    main(*sys.argv[1:])
