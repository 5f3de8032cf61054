"""Runs a peer for OWL 2 RL: peer.py reasonable|owlrl OUT FILE...

It writes the closure to OUT as N-Triples. The last line printed has the seconds and the peak megabytes of loading and
reasoning.
"""

import importlib
import resource
import sys
import time


def main(peer: str, out: str, *files: str) -> None:
    rdflib = importlib.import_module("rdflib")
    module = importlib.import_module(peer)
    # Otherwise it respells literals, and they no longer compare.
    rdflib.__dict__["NORMALIZE_LITERALS"] = False
    start = time.perf_counter()
    if peer == "reasonable":
        reasoner = module.PyReasoner()
        for file in files:
            reasoner.load_file(file)
        triples = reasoner.reason()
    else:
        triples = rdflib.Graph()
        for file in files:
            triples.parse(file, format="turtle")
        module.DeductiveClosure(module.OWLRL_Semantics).expand(triples)
    seconds, megabytes = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    valid = rdflib.Graph()
    for subject, predicate, value in triples:
        if isinstance(subject, rdflib.URIRef) and isinstance(predicate, rdflib.URIRef):
            valid.add((subject, predicate, value))
    valid.serialize(out, format="nt", encoding="utf-8")
    print(seconds, megabytes, "done")


if __name__ == "__main__":
    main(*sys.argv[1:])
