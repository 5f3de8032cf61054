"""Times a PyReason script on a social network, beside the library on the same triples and rules."""

import argparse
import contextlib
import importlib
import io
import random
import time

import annolog
import annolog.pyreason as pr

STEPS = 8
RULES = [
    "relevant(x):[0.6,1] <-1 relevant(y), friend(x,y)",
    "relevant(x) <-1 relevant(y), friend(x,y), hasPet(x,p), hasPet(y,p)",
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=10_000)
    people, rng, graph = parser.parse_args().people, random.Random(1), importlib.import_module("networkx").DiGraph()
    for person in range(people):
        friends = (int(people * rng.random() ** 2) for _ in range(1 + int(rng.random() ** 2 * 51)))
        graph.add_edges_from(((f"n{person}", f"n{own}") for own in friends), friend=1)
        graph.add_edges_from([(f"n{person}", "pet")] * (person % 5 < 2), hasPet=1)
    customers = [f"n{person}" for person in range(0, people, 250)]
    rows = "".join(f"{a}\t{next(iter(own))}\t{b}\n" for a, b, own in graph.edges(data=True))
    facts = "fact_text,start_time,end_time\n" + "".join(f"relevant({own}),0,{STEPS}\n" for own in customers)

    times = [time.perf_counter()]
    reasoner = annolog.Reasoner().load(text=rows).load_facts(text=facts).add_rules(text="\n".join(RULES))
    result = reasoner.reason(steps=STEPS)
    times.append(time.perf_counter())
    with contextlib.redirect_stdout(io.StringIO()):
        pr.load_graph(graph)
        for rule in RULES:
            pr.add_rule(pr.Rule(rule))
        for own in customers:
            pr.add_fact(pr.Fact(f"relevant({own})", own, 0, STEPS))
        interpretation = pr.reason(STEPS)
    times.append(time.perf_counter())
    last = interpretation.get_dict()[STEPS]
    times.append(time.perf_counter())

    expected = result.select("SELECT ?x ?l { ?x a :relevant {| an:lower ?l |} }", at=STEPS)
    assert {f":{node}": own["relevant"][0] for node, own in last.items() if own} == {
        x: float(low) for x, low in expected
    }
    print(f"| {len(graph.edges):,} edges | Seconds |\n|---|--:|")
    for name, start, end in zip(["The library", "The drop-in", "Its get_dict"], times, times[1:], strict=False):
        print(f"| {name} | {end - start:.2f} |")


if __name__ == "__main__":
    main()
