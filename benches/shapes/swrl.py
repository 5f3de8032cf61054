"""Runs an ontology's SWRL rules on random assertions, here and in HermiT: swrl.py ANNOLOG ONTOLOGY COUNT

It needs what ../owl/hermit.py does. The rules are taken out of their ontology, since HermiT does not follow a body
along chains. Both `-r` and `--profile owl-dl` must give HermiT's types and relations.
"""

import importlib
import importlib.util
import random
import re
import subprocess
import sys
import tempfile
from pathlib import Path

JPYPE, PACKAGE = importlib.import_module("jpype"), importlib.util.find_spec("owlready2")
assert PACKAGE and PACKAGE.origin, "owlready2 is installed"
JPYPE.startJVM(classpath=[str(Path(PACKAGE.origin).parent / "hermit" / "HermiT.jar")])
ORG = JPYPE.JPackage("org").semanticweb
INDIVIDUALS = [f"<urn:x:{letter}>" for letter in "abcde"]
TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"


def hermits(file: Path) -> set[str] | None:
    """`None` for an inconsistent ontology."""
    manager = ORG.owlapi.apibinding.OWLManager.createOWLOntologyManager()
    ontology = manager.loadOntologyFromOntologyDocument(JPYPE.JClass("java.io.File")(str(file)))
    reasoner, facts = ORG.HermiT.Reasoner(ontology), set[str]()
    if not reasoner.isConsistent():
        return None
    for one in ontology.getIndividualsInSignature():
        facts.update(f"{one} {TYPE} {kind}" for kind in reasoner.getTypes(one, False).getFlattened())
        for name in ontology.getObjectPropertiesInSignature():
            facts.update(f"{one} {name} {own}" for own in reasoner.getObjectPropertyValues(one, name).getFlattened())
    return facts


def ours(*command: str) -> set[str] | None:
    run = subprocess.run([*command, "--all", "--format", "nt"], capture_output=True, text=True, check=False)
    is_inconsistent = "inconsistent" in run.stderr or re.search("(?m)^<urn:x:.*owl#Nothing", run.stdout)
    return None if is_inconsistent else {line.removesuffix(" .") for line in run.stdout.splitlines()}


def told(facts: set[str] | None) -> set[str] | None:
    return facts and {own for own in facts if own.startswith("<urn:x:") and not re.search("owl[#:]", own)}


def main(annolog: str, source: str, count: str) -> bool:
    """Whether there was a difference."""
    text = subprocess.run([annolog, "convert", source, "--format", "ofn"], capture_output=True, text=True, check=True)
    prefixes, rules = (re.findall(f"(?m)^{word}\\(.*\\)$", text.stdout) for word in ("Prefix", "DLSafeRule"))
    classes, properties = (
        sorted(set(re.findall(f"{kind}Atom\\(([^ (]+) ", "".join(rules)))) for kind in ("Class", "ObjectProperty")
    )
    has_fault, derived = False, 0
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "rules.ofn"
        for seed in range(int(count)):
            pick = random.Random(seed).choice
            said = [f"ClassAssertion({pick(classes)} {pick(INDIVIDUALS)})" for _ in range(12)]
            said += [
                f"ObjectPropertyAssertion({pick(properties)} {pick(INDIVIDUALS)} {pick(INDIVIDUALS)})"
                for _ in range(60)
            ]
            file.write_text("\n".join([*prefixes, "Ontology(<urn:o>", *rules, *said, ")"]))
            theirs = told(hermits(file))
            derived += max(0, len(theirs or ()) - len(set(said)))
            for flags in ["-r", str(file)], ["--profile", "owl-dl"]:
                if (own := told(ours(annolog, "reason", str(file), *flags))) != theirs:
                    has_fault = True
                    print(f"seed {seed}, {flags[0]}: {sorted((own or set()) ^ (theirs or set()))[:3]}")
    print(f"{len(rules)} rules derived {derived} facts")
    return has_fault


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
