"""Times a frame on its way in and out, beside the same rows as Turtle and as tuples."""

import argparse
import time
from collections.abc import Callable
from typing import TypeVar

import numpy as np
import pandas as pd

import annolog

T = TypeVar("T")


def timed(what: str, work: Callable[[], T]) -> T:
    start = time.perf_counter()
    outcome = work()
    print(f"| {what} | {time.perf_counter() - start:.2f} |", flush=True)
    return outcome


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=5_000_000)
    rows, rng = parser.parse_args().rows, np.random.default_rng(0)
    names = pd.Series([f"user{n}" for n in range(rows // 5)], dtype="string[pyarrow]")
    source, target = (names.take(rng.integers(len(names), size=rows)).reset_index(drop=True) for _ in range(2))
    edges = pd.DataFrame({"source": source, "target": target}).drop_duplicates()

    print("| Job | Seconds |\n|---|--:|")
    result = timed("In, as a frame", lambda: annolog.Reasoner(edges, predicate="knows")).reason()
    lines = (f":{a} :knows :{b} .\n" for a, b in zip(edges["source"].tolist(), edges["target"].tolist(), strict=True))
    timed("In, as Turtle", lambda: annolog.Reasoner().load(text="PREFIX : <urn:annolog:name:>\n" + "".join(lines)))
    outputs = [
        timed("Out, all statements", lambda: result.frame(all=True).to_pandas()),
        timed("Out, a query", lambda: result.frame("SELECT ?subject ?object { ?subject :knows ?object }").to_pandas()),
    ]
    for found in outputs:
        assert len(found) == len(edges) == len(found.merge(edges, left_on=["subject", "object"], right_on=list(edges)))
    timed("Out, all statements as tuples", lambda: result.to_pandas(all=True))
    del result, outputs
    edges["lower"] = rng.integers(1, 1000, len(edges)) / 1000
    reasoner = timed("In, with bounds", lambda: annolog.Reasoner(edges, predicate="knows"))
    result = timed("Reasoning, with bounds", reasoner.reason)
    assert len(timed("Out, with bounds", lambda: result.frame(all=True).to_pandas())) == len(edges)


if __name__ == "__main__":
    main()
