"""The two social rules in PyReason, on the benchmark's N-Triples."""

import importlib
import sys
from pathlib import Path
from typing import Any


def main(source: str, target: str) -> None:
    pr: Any = importlib.import_module("pyreason")
    graph: Any = importlib.import_module("networkx").DiGraph()
    customers = set()
    for line in Path(source).read_text().splitlines():
        subject, predicate, thing = (term.strip("<>").rsplit("/", 1)[1] for term in line.split()[:3])
        if thing == "relevant":
            customers.add(subject)
            pr.add_fact(pr.Fact(f"relevant({subject})", subject, 0, 8))
        else:
            graph.add_edge(subject, thing, **{predicate: 1})
    pr.settings.verbose = False
    pr.load_graph(graph)
    pr.add_rule(pr.Rule("relevant(x):[0.6,1] <-1 relevant(y), friend(x,y)", "friend"))
    pr.add_rule(pr.Rule("relevant(x) <-1 relevant(y), friend(x,y), hasPet(x,p), hasPet(y,p)", "pet"))
    last = pr.reason(timesteps=8).get_dict()[8]
    found = ((node, labels["relevant"][0]) for node, labels in last.items() if "relevant" in labels)
    Path(target).write_text("".join(f"{node},{round(10 * lower)}\n" for node, lower in found if node not in customers))


if __name__ == "__main__":
    main(*sys.argv[1:])
