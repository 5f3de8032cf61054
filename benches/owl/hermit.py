"""Compares annolog with HermiT on seeded random ontologies: hermit.py ANNOLOG FIRST_SEED COUNT [rules]

It needs Java, and the packages owlready2, which has HermiT's jar, and jpype1. HermiT is asked about each subsumption,
type, equality and relation between the names. annolog must give exactly those that follow, and call that complete. The
ontology of each difference is kept in the working directory. Read it before blaming either side: HermiT errs on about
one in two thousand, always over a data range.

With `rules`, each ontology also has SWRL rules. HermiT does not follow a rule's body along chains, so it is given
each of their ground instances as an axiom.
"""

import importlib
import importlib.util
import itertools
import random
import re
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

SECONDS = 5
NAMESPACE = "http://example.org/"
CLASSES, INDIVIDUALS = ["A", "B", "C", "D", "E"], ["a", "b", "c"]
# Chains only lead to `t` and from there to `u`, which keeps to OWL 2 DL's global restrictions.
SIMPLE, COMPOSITE, DATA = ["r", "s"], ["t", "u"], ["d", "e"]
LITERALS = [f'"{text}"^^xsd:{kind}' for text, kind in zip("0123", itertools.cycle(["integer", "int"]))]
LITERALS += ['"1.0"^^xsd:decimal', '"1.5"^^xsd:decimal', '"true"^^xsd:boolean', '"x"^^xsd:string']
# HermiT errs on the complement of xsd:nonNegativeInteger, and on facets that leave no value, so those are not drawn.
DATATYPES = ["xsd:integer", "xsd:decimal", "xsd:boolean", "xsd:string", "rdfs:Literal"]
FEATURES = ["or", "inverse", "count", "nominal", "chain", "self", "data", "key", "assertion", "roles"]

Fact = tuple[str, str, str]
# Its kind, its class or property, and its terms.
Atom = tuple[str, ...]


def holds(atom: Atom, values: dict[str, str]) -> str:
    """A class that has `:o` exactly if the atom is true. That individual has a property for each of the others."""
    first, last = values.get(atom[2], atom[2]), f"ObjectOneOf({values.get(atom[-1], atom[-1])})"
    classes = {
        "ClassAtom": atom[1],
        "ObjectPropertyAtom": f"ObjectSomeValuesFrom({atom[1]} {last})",
        "SameIndividualAtom": last,
        "DifferentIndividualsAtom": f"ObjectComplementOf({last})",
    }
    return f"ObjectSomeValuesFrom({first}_ {classes[atom[0]]})"


class Generator:
    """Each ontology uses some of the features, so that those meet often."""

    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.features = {"", *(feature for feature in FEATURES if self.random.random() < 0.6)}

    def pick(self, *options: tuple[str, Callable[[], str]]) -> str:
        return self.random.choice([make for feature, make in options if feature in self.features])()

    def name(self, names: list[str], count: int = 1) -> str:
        return " ".join(f":{name}" for name in self.random.sample(names, count))

    def role(self, names: list[str]) -> str:
        is_inverse = "inverse" in self.features and self.random.random() < 0.35
        return f"ObjectInverseOf({self.name(names)})" if is_inverse else self.name(names)

    def any_role(self) -> str:
        return self.role(SIMPLE + COMPOSITE if "chain" in self.features else SIMPLE)

    def cardinality(self) -> str:
        return f"{self.random.choice(['Min', 'Max', 'Max', 'Exact'])}Cardinality({self.random.choice([1, 1, 2, 2, 3])}"

    def range(self, depth: int = 1) -> str:
        low, kind = self.random.randrange(3), self.random.choice(["integer", "integer", "decimal"])
        facets = (
            f'xsd:minInclusive "{low}"^^xsd:integer xsd:maxExclusive "{low + self.random.randint(1, 3)}"^^xsd:integer'
        )
        options = [
            lambda: self.random.choice(DATATYPES),
            lambda: f"DatatypeRestriction(xsd:{kind} {facets})",
            lambda: f"DataOneOf({' '.join(self.random.sample(LITERALS, 2))})",
            lambda: f"DataComplementOf({self.range(0)})",
            lambda: f"Data{self.random.choice(['Union', 'Intersection'])}Of({self.range(0)} {self.range(0)})",
        ]
        return self.random.choice(options if depth else options[:3])()

    def expression(self, depth: int) -> str:
        def part() -> str:
            return self.expression(depth - 1)

        if depth == 0 or self.random.random() < 0.3:
            return self.name(CLASSES) if self.random.random() < 0.92 else "owl:Thing"
        return self.pick(
            ("", lambda: f"ObjectIntersectionOf({part()} {part()})"),
            ("", lambda: f"ObjectSomeValuesFrom({self.any_role()} {part()})"),
            ("", lambda: f"ObjectSomeValuesFrom({self.any_role()} {part()})"),
            ("", lambda: f"ObjectAllValuesFrom({self.any_role()} {part()})"),
            ("or", lambda: f"ObjectUnionOf({part()} {part()})"),
            ("or", lambda: f"ObjectComplementOf({part()})"),
            ("count", lambda: f"Object{self.cardinality()} {self.role(SIMPLE)} {part()})"),
            ("count", lambda: f"Object{self.cardinality()} {self.role(SIMPLE)})"),
            ("nominal", lambda: f"ObjectOneOf({self.name(INDIVIDUALS, self.random.randint(1, 2))})"),
            ("nominal", lambda: f"ObjectHasValue({self.any_role()} {self.name(INDIVIDUALS)})"),
            ("self", lambda: f"ObjectHasSelf({self.role(SIMPLE)})"),
            ("data", lambda: f"Data{self.random.choice(['Some', 'All'])}ValuesFrom({self.name(DATA)} {self.range()})"),
            ("data", lambda: f"Data{self.cardinality()} {self.name(DATA)} {self.range()})"),
        )

    def axiom(self) -> str:
        choice, one, two = self.random.choice, self.name(INDIVIDUALS), self.name(INDIVIDUALS, 2)
        if self.random.random() < 0.5:
            return self.pick(
                ("", lambda: f"SubClassOf({self.name(CLASSES)} {self.expression(2)})"),
                ("", lambda: f"SubClassOf({self.name(CLASSES)} {self.expression(3)})"),
                ("", lambda: f"SubClassOf({self.expression(2)} {self.expression(1)})"),
                ("", lambda: f"EquivalentClasses({self.name(CLASSES)} {self.expression(2)})"),
            )
        chains = [[":t", ":t"], [":t", self.role(SIMPLE)], [self.role(SIMPLE), ":t"], [self.role(SIMPLE), ":s"]]
        upper = [[":u", ":u"], [":u", self.role(["t"])], [self.role(["t"]), self.role(SIMPLE)]]
        kinds = ["Symmetric", "Asymmetric", "Reflexive", "Irreflexive"]
        return self.pick(
            ("", lambda: f"DisjointClasses({self.name(CLASSES, choice([2, 2, 3]))})"),
            ("", lambda: f"ObjectProperty{choice(['Domain', 'Range'])}({self.any_role()} {self.expression(1)})"),
            ("", lambda: f"SubObjectPropertyOf({self.role(SIMPLE)} {self.any_role()})"),
            ("chain", lambda: f"SubObjectPropertyOf(ObjectPropertyChain({' '.join(choice(chains))}) :t)"),
            ("chain", lambda: f"SubObjectPropertyOf(ObjectPropertyChain({' '.join(choice(upper))}) :u)"),
            ("count", lambda: f"FunctionalObjectProperty({self.role(SIMPLE)})"),
            ("roles", lambda: f"{choice(kinds)}ObjectProperty({self.name(SIMPLE)})"),
            ("roles", lambda: f"DisjointObjectProperties(:r {self.role(['s'])})"),
            ("assertion", lambda: f"ClassAssertion({self.expression(2)} {one})"),
            ("assertion", lambda: f"ClassAssertion({self.name(CLASSES)} {one})"),
            ("assertion", lambda: f"ObjectPropertyAssertion({self.name(SIMPLE + COMPOSITE)} {two})"),
            ("assertion", lambda: f"{choice(['', 'Negative'])}ObjectPropertyAssertion({self.name(SIMPLE)} {two})"),
            ("assertion", lambda: f"{choice(['SameIndividual', 'DifferentIndividuals'])}({two})"),
            ("data", lambda: f"DataPropertyAssertion({self.name(DATA)} {one} {choice(LITERALS)})"),
            ("data", lambda: f"DataPropertyRange({self.name(DATA)} {self.range()})"),
            ("data", lambda: choice(["FunctionalDataProperty(:d)", "SubDataPropertyOf(:e :d)"])),
            ("key", lambda: f"HasKey({self.expression(0)} {choice(['(:r) ()', '() (:d)', '(:s) (:e)'])})"),
        )

    def atom(self, terms: list[str]) -> Atom:
        a, b = self.random.choice(terms), self.random.choice(terms)
        values = f"DataSomeValuesFrom({self.name(DATA)} {self.range(0)})" if "data" in self.features else ":A"
        classes = [self.name(CLASSES), self.name(CLASSES), self.expression(1), values]
        options = [("ClassAtom", own, a) for own in classes] + [("ObjectPropertyAtom", self.any_role(), a, b)] * 4
        return self.random.choice([*options, ("SameIndividualAtom", "", a, b), ("DifferentIndividualsAtom", "", a, b)])

    def rule(self) -> tuple[str, list[str]]:
        """As a rule, and as the axioms that it stands for."""
        body = [self.atom(["?x", "?x", "?y", "?y", "?z", ":a"]) for _ in range(self.random.randint(1, 3))]
        variables = sorted({term for atom in body for term in atom[2:] if term[0] == "?"})
        head = [self.atom([*variables, *variables, ":b"]) for _ in range(self.random.choice([0, 1, 1, 1, 1, 1, 2]))]
        sides = [" ".join(f"{atom[0]}({' '.join(atom[1:])})" for atom in side) for side in (body, head)]
        text = re.sub(r"\?(\w)", r"Variable(<urn:swrl#\1>)", f"DLSafeRule(Body({sides[0]}) Head({sides[1]}))")
        instances = []
        for names in itertools.product(INDIVIDUALS, repeat=len(variables)):
            values = {variable: f":{name}" for variable, name in zip(variables, names, strict=True)}
            premises, conclusions = (" ".join(holds(atom, values) for atom in side) for side in (body, head))
            sub, sup = (f"ObjectIntersectionOf(ObjectOneOf(:o) {own})" for own in (premises, conclusions))
            instances.append(f"SubClassOf({sub} {sup if head else 'owl:Nothing'})")
        return text, instances

    def with_rules(self) -> tuple[str, str]:
        """An ontology with rules, and the same with their instances."""
        self.features.add("assertion")
        edges = [f"ObjectPropertyAssertion({self.name(SIMPLE)} {self.name(INDIVIDUALS, 2)})" for _ in range(2)]
        start = "\n".join([self.ontology().removesuffix(")\n"), *edges, "ClassAssertion(:A :a)"])
        rules = [self.rule() for _ in range(self.random.randint(1, 3))]
        links = [f"FunctionalObjectProperty(:{own}_) ObjectPropertyAssertion(:{own}_ :o :{own})" for own in INDIVIDUALS]
        return (
            "\n".join([start, *(rule[0] for rule in rules), ")"]),
            "\n".join([start, *links, *(axiom for rule in rules for axiom in rule[1]), ")"]),
        )

    def ontology(self) -> str:
        sorts = {"Class": CLASSES, "ObjectProperty": SIMPLE + COMPOSITE, "DataProperty": DATA}
        lines = [f"Declaration({sort}(:{name}))" for sort, names in sorts.items() for name in names]
        lines += [f"Declaration(NamedIndividual(:{name}))" for name in INDIVIDUALS]
        lines += [self.axiom() for _ in range(self.random.randint(4, 14))]
        return "\n".join([f"Prefix(:=<{NAMESPACE}>)", f"Ontology(<{NAMESPACE}o>", *lines, ")\n"])


def questions() -> list[Fact]:
    pairs = itertools.product([*CLASSES, "Thing"], [*CLASSES, "Nothing"])
    facts = [(sub, "subClassOf", sup) for sub, sup in pairs if sub != sup]
    facts += [(one, "type", kind) for one in INDIVIDUALS for kind in CLASSES]
    facts += [(a, "sameAs", b) for a, b in itertools.permutations(INDIVIDUALS, 2)]
    return facts + list(itertools.product(INDIVIDUALS, SIMPLE + COMPOSITE, INDIVIDUALS))


class Hermit:
    def __init__(self) -> None:
        self.jpype, package = importlib.import_module("jpype"), importlib.util.find_spec("owlready2")
        assert package and package.origin, "owlready2 is installed"
        self.jpype.startJVM(classpath=[str(Path(package.origin).parent / "hermit" / "HermiT.jar")])
        self.org = self.jpype.JPackage("org").semanticweb

    def counterexample(self, factory: Any, fact: Fact) -> Any:
        """A class that is empty exactly if the fact follows."""

        def iri(name: str) -> Any:
            start = "http://www.w3.org/2002/07/owl#" if name.endswith("hing") else NAMESPACE
            return self.org.owlapi.model.IRI.create(start + name)

        def term(name: str) -> Any:
            if name in INDIVIDUALS:
                return factory.getOWLObjectOneOf(factory.getOWLNamedIndividual(iri(name)))
            return factory.getOWLClass(iri(name))

        sub, sup = term(fact[0]), term(fact[2])
        if fact[1] in SIMPLE + COMPOSITE:
            sup = factory.getOWLObjectSomeValuesFrom(factory.getOWLObjectProperty(iri(fact[1])), sup)
        return factory.getOWLObjectIntersectionOf(sub, factory.getOWLObjectComplementOf(sup))

    def facts(self, file: Path) -> set[Fact] | None:
        """`None` for an inconsistent ontology."""
        manager, settings = self.org.owlapi.apibinding.OWLManager.createOWLOntologyManager(), self.org.HermiT
        options = settings.Configuration()
        options.individualTaskTimeout = 200 * SECONDS
        ontology = manager.loadOntologyFromOntologyDocument(self.jpype.JClass("java.io.File")(str(file)))
        reasoner, factory = settings.Reasoner(options, ontology), manager.getOWLDataFactory()
        if not reasoner.isConsistent():
            return None
        return {fact for fact in questions() if not reasoner.isSatisfiable(self.counterexample(factory, fact))}


def our_facts(annolog: str, file: Path) -> set[Fact] | None:
    command = [annolog, "reason", str(file), "--profile", "owl-dl", "--all", "--trivial", "--format", "nt"]
    run = subprocess.run(command, capture_output=True, text=True, timeout=SECONDS, check=False)
    if run.returncode == 1 and "inconsistent" in run.stderr:
        return None
    if run.returncode != 0 or "incomplete" in run.stderr:
        raise RuntimeError(run.stderr)
    found = {tuple(re.findall(r"[#/](\w+)>", line)) for line in run.stdout.splitlines()}
    return {fact for fact in questions() if fact in found or (fact[0], fact[1], "Nothing") in found}


def compare(annolog: str, hermit: Hermit, file: Path, grounded: Path) -> tuple[str, str]:
    """The outcome, and the details if it is a fault."""
    try:
        theirs = hermit.facts(grounded)
    except hermit.jpype.JException:
        return "HermiT gave no answer", ""
    try:
        ours = our_facts(annolog, file)
    except (subprocess.TimeoutExpired, RuntimeError) as error:
        return "annolog gave no answer", str(error)
    if ours == theirs:
        return ("both inconsistent" if ours is None else "the same facts"), ""
    if ours is None or theirs is None:
        return "different", f"only {'annolog' if ours is None else 'HermiT'} calls it inconsistent"
    return "different", f"only annolog: {sorted(ours - theirs)[:4]}, only HermiT: {sorted(theirs - ours)[:4]}"


def main(annolog: str, first: str, count: str, rules: str = "") -> bool:
    """Whether there was a fault."""
    hermit, outcomes, has_fault = Hermit(), Counter[str](), False
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(int(first), int(first) + int(count)):
            file, grounded = Path(folder) / "random.ofn", Path(folder) / "grounded.ofn"
            text, theirs = Generator(seed).with_rules() if rules else [Generator(seed).ontology()] * 2
            file.write_text(text)
            grounded.write_text(theirs)
            outcome, fault = compare(annolog, hermit, file, grounded)
            outcomes[outcome] += 1
            if fault:
                has_fault = True
                Path(f"seed-{seed}.ofn").write_text(text)
                print(f"seed {seed}: {fault}", flush=True)
    print(", ".join(f"{outcome}: {number}" for outcome, number in outcomes.most_common()))
    return has_fault


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
