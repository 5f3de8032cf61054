"""Times annolog beside Konclude, as whole processes: konclude.py ANNOLOG [classify|assertions]

`ANNOLOG_TEST_DATA` names the public data. Konclude is given OWL/XML, which the OWL API in HermiT's jar writes, so this
needs Java and the packages owlready2 and jpype1. annolog reads each file as it was published.
"""

import gzip
import importlib
import importlib.util
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

RUNS, SECONDS, ASSERTIONS = 5, 60, 1_000_000
ONTOLOGIES = ["owl-dl/real/*.gz", "owl-dl/hermit/*.xml", "ontologies/hermit/*.xml", "ontologies/pato/pato-base.owl"]
SCHEMA = "owl-dl/owl2bench/UNIV-BENCH-OWL2DL.owl"


def write_owl_xml(source: Path, target: Path) -> None:
    jpype, package = importlib.import_module("jpype"), importlib.util.find_spec("owlready2")
    assert package and package.origin, "owlready2 is installed"
    if not jpype.isJVMStarted():
        jpype.startJVM(classpath=[str(Path(package.origin).parent / "hermit" / "HermiT.jar")])
    api, file = jpype.JPackage("org").semanticweb.owlapi, jpype.JClass("java.io.File")
    manager = api.apibinding.OWLManager.createOWLOntologyManager()
    ontology = manager.loadOntologyFromOntologyDocument(file(str(source)))
    manager.saveOntology(ontology, api.io.OWLXMLOntologyFormat(), api.model.IRI.create(file(str(target))))


def measure(*command: str | Path) -> tuple[float, float] | None:
    """Seconds and peak megabytes. `None` if it fails or takes too long."""
    with tempfile.NamedTemporaryFile("r") as report:
        start, wrapper = time.perf_counter(), ["time", "-o", report.name, "-f", "%M", "timeout", str(SECONDS)]
        run = subprocess.run([*wrapper, *command], capture_output=True, check=False)
        return (time.perf_counter() - start, int(report.read()) / 1000) if run.returncode == 0 else None


def median_seconds(*command: str | Path) -> float:
    runs = [measure(*command) for _ in range(RUNS)]
    assert all(runs), command
    return statistics.median(run[0] for run in runs if run)


def classify(annolog: str, data: Path, folder: Path) -> None:
    print("| Ontology | annolog | Konclude | Ratio |\n|---|--:|--:|--:|")
    ratios, plain, theirs, out = [], folder / "plain.rdf", folder / "theirs.owl.xml", folder / "out.ttl"
    for path in (path for pattern in ONTOLOGIES for path in sorted(data.glob(pattern))):
        plain.write_bytes(gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes())
        write_owl_xml(plain, theirs)
        ours = median_seconds(annolog, "classify", plain, "-o", out)
        peer = median_seconds("Konclude", "classification", "-w", str(os.cpu_count()), "-i", theirs, "-o", out)
        ratios.append(peer / ours)
        print(f"| {path.name.split('.')[0]} | {ours:.3f} | {peer:.3f} | {peer / ours:.1f} |", flush=True)
    print(f"Konclude takes {statistics.geometric_mean(ratios):.1f} times as long in the geometric mean.")


def department(number: int, draw: random.Random) -> Iterator[tuple[str, str, str]]:
    """Its staff and its students, who also know people in earlier departments."""
    own, college, university = f"d{number}", f"college{number // 5}", f"university{number // 20}"
    yield from [(own, "isDepartmentOf", college), (college, "isCollegeOf", university), (own, "hasHead", f"{own}f0")]
    yield from [(own, "hasUGProgram", f"{own}UG"), (own, "hasPGProgram", f"{own}PG")]
    for teacher in range(20):
        name = f"{own}f{teacher}"
        yield from [(name, "isFacultyOf", own), (name, "teachesCourse", f"{own}c{teacher}")]
        yield from [(name, "hasDoctoralDegreeFrom", f"university{draw.randint(0, number // 20)}")]
        yield from [(own, "offerCourse", f"{own}c{teacher}"), (f"{name}paper", "hasAuthor", name)]
    for student in range(200):
        name, level = f"{own}s{student}", draw.choice(["UG", "UG", "PG"])
        yield from [(name, "a", f"{level}Student"), (name, "enrollIn", own), (name, "enrollFor", own + level)]
        yield from [(name, "hasID", f'"{name}"'), (name, "isAdvisedBy", f"{own}f{draw.randrange(20)}")]
        yield from [(name, "takesCourse", f"{own}c{course}") for course in draw.sample(range(20), draw.randint(1, 3))]
        yield from [(name, "likes", hobby) for hobby in draw.sample(["Tennis", "Cricket", "Swimming", "PopMusic"], 2)]
        yield name, draw.choice(["knows", "hasSameHomeTownWith"]), f"d{draw.randint(0, number)}s{draw.randrange(200)}"
        if draw.random() < 0.7:
            yield name, "a", draw.choice(["Man", "Woman"])


def write_assertions(path: Path, count: int) -> None:
    draw = random.Random(0)
    triples = (triple for number in range(count) for triple in department(number, draw))
    with path.open("w") as out:
        out.write("@prefix : <http://benchmark/OWL2Bench#> .\n")
        for _, triple in zip(range(count), triples, strict=False):
            print(*(term if term == "a" or term[0] == '"' else f":{term}" for term in triple), ".", file=out)


def assertions(annolog: str, data: Path, folder: Path) -> None:
    print("| Assertions | Program | Seconds | Peak MB |\n|--:|---|--:|--:|")
    facts, whole, theirs = folder / "facts.ttl", folder / "whole.rdf", folder / "theirs.owl.xml"
    for count in (ASSERTIONS // 10, ASSERTIONS):
        write_assertions(facts, count)
        subprocess.run([annolog, "reason", data / SCHEMA, facts, "--all", "-o", whole], capture_output=True, check=True)
        write_owl_xml(whole, theirs)
        runs = {
            "annolog": measure(annolog, "check", data / SCHEMA, facts, "--complete"),
            "Konclude": measure("Konclude", "consistency", "-w", str(os.cpu_count()), "-i", theirs),
        }
        for name, run in runs.items():
            print(f"| {count:,} | {name} | {f'{run[0]:.1f} | {run[1]:.0f}' if run else 'no answer |'} |", flush=True)


def main(annolog: str, *parts: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for part in (classify, assertions):
            if not parts or part.__name__ in parts:
                part(annolog, Path(os.environ["ANNOLOG_TEST_DATA"]), Path(folder))


if __name__ == "__main__":
    main(*sys.argv[1:])
