"""Holds annolog's SHACL to pySHACL, which it needs.

peer.py random ANNOLOG FIRST_SEED COUNT   Seeded random shapes and data must give the same results.
peer.py files ANNOLOG DATA SHAPES         So must these files.
peer.py rules ANNOLOG DATA SHAPES         The shapes' rules must give the same triples, blank nodes aside.
peer.py time DATA SHAPES                  Prints what pySHACL takes to load and validate, in s and MB, and its results.
"""

import importlib
import random
import resource
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any

PYSHACL, RDFLIB = importlib.import_module("pyshacl"), importlib.import_module("rdflib")
PREFIXES = f"PREFIX : <urn:x:> PREFIX sh: <{RDFLIB.SH}> PREFIX xsd: <{RDFLIB.XSD}> PREFIX rdfs: <{RDFLIB.RDFS}>\n"
NODES, PROPERTIES, CLASSES = [":a", ":b", ":c", ":d", ":e"], [":p", ":q", ":r"], [":A", ":B", ":C"]
LITERALS = ["1", "2", "2.5", "'ab'", "'b'@en", "'c'@en"]
QUERIES = [
    "SELECT $this ?value { $this <urn:x:p> ?value FILTER(isIRI(?value)) }",
    "SELECT $this { FILTER NOT EXISTS { $this <urn:x:q> ?any } }",
    "SELECT $this { OPTIONAL { $this <urn:x:r> ?any } FILTER(!BOUND(?any)) }",
]


class Generator:
    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.pick = self.random.choice

    def value(self) -> str:
        return self.pick(NODES + NODES + LITERALS)

    def data(self) -> str:
        lines = [f"{self.pick(NODES)} {self.pick(PROPERTIES)} {self.value()} ." for _ in range(12)]
        lines += [f"{self.pick(NODES)} a {self.pick(CLASSES)} ." for _ in range(5)]
        return PREFIXES + "\n".join([*lines, ":B rdfs:subClassOf :A ."])

    def path(self, depth: int) -> str:
        """pySHACL does not turn a sequence round, so only a property is inverted."""
        forms = ["( {} {} )", "[ sh:alternativePath ( {} {} ) ]", f"[ sh:inversePath {self.pick(PROPERTIES)} ]"]
        forms += [f"[ sh:{kind}Path {{}} ]" for kind in ["zeroOrMore", "oneOrMore", "zeroOrOne"]]
        if depth == 0 or self.random.random() < 0.6:
            return self.pick(PROPERTIES)
        return self.pick(forms).format(self.path(depth - 1), self.path(depth - 1))

    def constraint(self, depth: int) -> str:
        if depth == 0 or self.random.random() < 0.25:
            options = [
                f"sh:class {self.pick(CLASSES)}",
                f"sh:datatype xsd:{self.pick(['integer', 'string'])}",
                f"sh:nodeKind sh:{self.pick(['IRI', 'Literal'])}",
                f"sh:{self.pick(['minIn', 'minEx', 'maxIn', 'maxEx'])}clusive 2",
                self.pick(["sh:minLength 2", "sh:maxLength 1", "sh:pattern 'b$'", "sh:languageIn ('en')"]),
                f"sh:in ( {self.value()} {self.value()} {self.value()} )",
                f"sh:hasValue {self.value()}",
                f"sh:{self.pick(['equals', 'disjoint'])} {self.pick(PROPERTIES)}",
                f"sh:closed true ; sh:ignoredProperties ( :p {self.pick(PROPERTIES)} )",
                f"sh:sparql [ sh:select '{self.pick(QUERIES)}' ]",
            ]
            return self.pick(options)
        one, other = (f"[ a sh:NodeShape ; {self.constraint(depth - 1)} ]" for _ in range(2))
        if self.random.random() < 0.4:
            lists = [f"sh:{name} ( {one} {other} )" for name in ["and", "or", "xone"]]
            return self.pick([f"sh:not {one}", f"sh:node {one}", *lists])
        limit = f"{self.pick(['Min', 'Max'])}Count {self.pick([1, 2])}"
        counts = [f"sh:{limit[0].lower()}{limit[1:]}", f"sh:qualified{limit} ; sh:qualifiedValueShape {one}"]
        inner = self.pick([*counts, "sh:uniqueLang true", self.constraint(depth - 1), self.constraint(depth - 1)])
        return f"sh:property [ sh:path {self.path(2)} ; {inner} ]"

    def shapes(self) -> str:
        target = self.pick(["Class :A", "SubjectsOf :p", "ObjectsOf :q", "Node :a, :b"])
        return f"{PREFIXES}:S a sh:NodeShape ; sh:target{target} ; {self.constraint(3)} ."


def load(source: str) -> Any:
    return RDFLIB.Graph().parse(source, format="turtle")


def name(term: Any) -> str:
    return "[]" if isinstance(term, RDFLIB.BNode) else term.n3() if term is not None else ""


def results(report: Any) -> set[tuple[str, ...]]:
    parts = ["focusNode", "resultPath", "value", "sourceConstraintComponent", "resultSeverity"]
    found = report.objects(None, RDFLIB.SH.result)
    return {tuple(name(report.value(own, RDFLIB.SH[part])) for part in parts) for own in found}


def annolog_graph(*command: str) -> Any:
    run = subprocess.run([*command, "--format", "nt"], capture_output=True, text=True, check=False)
    assert run.returncode in (0, 1), run.stderr
    return RDFLIB.Graph().parse(data=run.stdout, format="nt")


def differ(ours: set[tuple[str, ...]], theirs: set[tuple[str, ...]]) -> bool:
    for side, only in ("annolog", ours - theirs), ("pySHACL", theirs - ours):
        print(f"  {len(only)} only in {side}: {sorted(only)[:3]}\n" if only else "", end="")
    return ours != theirs


def saturated(data: str, shapes: str) -> Any:
    """pySHACL visits each shape once, so it is run again until it adds nothing."""
    graph, own, size = load(data), load(shapes), 0
    while size < (size := len(graph)):
        PYSHACL.shacl_rules(graph, shacl_graph=own, iterate_rules=True, inplace=True)
    return graph


def both(annolog: str, data: str, shapes: str) -> tuple[set[tuple[str, ...]], set[tuple[str, ...]]]:
    """pySHACL has SPARQL's targets only together with rules, so both sides run those."""
    theirs = PYSHACL.validate(saturated(data, shapes), shacl_graph=load(shapes), advanced=True, iterate_rules=True)[1]
    rules = ["-r", shapes, "--lenient"] if "sh:rule" in Path(shapes).read_text() else []
    return results(annolog_graph(annolog, "validate", data, "--shapes", shapes, *rules)), results(theirs)


def files(annolog: str, data: str, shapes: str) -> bool:
    ours, theirs = both(annolog, data, shapes)
    print(len(ours & theirs), "results are the same")
    return differ(ours, theirs)


def at_random(annolog: str, first: str, count: str) -> bool:
    outcomes = Counter[str]()
    with tempfile.TemporaryDirectory() as folder:
        data, shapes = Path(folder) / "data.ttl", Path(folder) / "shapes.ttl"
        for seed in range(int(first), int(first) + int(count)):
            generator = Generator(seed)
            data.write_text(generator.data())
            shapes.write_text(generator.shapes())
            ours, theirs = both(annolog, str(data), str(shapes))
            if differ(ours, theirs):
                print(f"in seed {seed}: {shapes.read_text().removeprefix(PREFIXES)}")
            outcomes["different" if ours != theirs else "the same results" if ours else "both conform"] += 1
    print(dict(outcomes))
    return "different" in outcomes


def rules(annolog: str, data: str, shapes: str) -> bool:
    stated, graph = load(data), saturated(data, shapes)
    derived = annolog_graph(annolog, "reason", data, "-r", shapes, "--lenient")
    known, ours, theirs = ({tuple(map(name, triple)) for triple in own} for own in (stated, derived, graph))
    print(len((ours & theirs) - known), "new triples are the same")
    return differ(ours - known, theirs - known)


def timed(data: str, shapes: str) -> bool:
    start = time.perf_counter()
    report = PYSHACL.validate(RDFLIB.Graph().parse(data), shacl_graph=load(shapes), inplace=True)[1]
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    print(time.perf_counter() - start, megabytes, len(list(report.objects(None, RDFLIB.SH.result))))
    return False


if __name__ == "__main__":
    commands: dict[str, Any] = {"random": at_random, "files": files, "rules": rules, "time": timed}
    sys.exit(commands[sys.argv[1]](*sys.argv[2:]))
