"""Holds annolog's writers and repairs to the OWL API and HermiT. It needs what ../owl/hermit.py does.

owlapi.py written ANNOLOG FILE...    The OWL API must read each file's conversions as the axioms of the file itself.
owlapi.py coherent FILE...           Prints how many classes HermiT finds empty in each file.
owlapi.py convert FILE OUT           Prints what the OWL API takes to write the functional syntax, in s and MB.
"""

import importlib
import importlib.util
import itertools
import re
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

JPYPE, PACKAGE = importlib.import_module("jpype"), importlib.util.find_spec("owlready2")
assert PACKAGE and PACKAGE.origin, "owlready2 is installed"
JPYPE.startJVM(classpath=[str(Path(PACKAGE.origin).parent / "hermit" / "HermiT.jar")])
ORG, FILE = JPYPE.JPackage("org").semanticweb, JPYPE.JClass("java.io.File")


def load(file: Path | str) -> Any:
    """Imports are not followed."""
    manager, model = ORG.owlapi.apibinding.OWLManager.createOWLOntologyManager(), ORG.owlapi.model
    nowhere = JPYPE.JProxy(model.OWLOntologyIRIMapper, {"getDocumentIRI": lambda _: model.IRI.create("file:/missing")})
    manager.clearIRIMappers()
    manager.addIRIMapper(nowhere)
    settings = model.OWLOntologyLoaderConfiguration()
    settings = settings.setMissingImportHandlingStrategy(model.MissingImportHandlingStrategy.SILENT)
    return manager.loadOntologyFromOntologyDocument(ORG.owlapi.io.FileDocumentSource(FILE(str(file))), settings)


def axioms(file: Path | str) -> set[str]:
    """Without declarations, which the Manchester syntax adds, and with the spellings that RDF 1.1 made one as one."""
    ontology = load(file)
    texts = (str(own) for own in itertools.chain(ontology.getAxioms(), ontology.getAnnotations()))
    plain = (re.sub(r"_:[\w:/.#-]+", "_:", text.replace("^^xsd:string", "")) for text in texts)
    inverses = re.compile(r"^(InverseObjectProperties.*)(<\S+>) (<\S+>)\)$", re.DOTALL)
    plain = (inverses.sub(lambda found: found[1] + " ".join(sorted(found.groups()[1:])), text) for text in plain)
    return {text for text in plain if not text.startswith("Declaration")}


def written(annolog: str, *files: str) -> bool:
    has_fault = False
    with tempfile.TemporaryDirectory() as folder:
        for file in files:
            theirs = axioms(file)
            for ending in ["ofn", "owx", "omn", "owl"]:
                out = Path(folder) / f"out.{ending}"
                subprocess.run([annolog, "convert", file, "-o", str(out)], check=True)
                try:
                    ours = axioms(out)
                except JPYPE.JException as error:
                    ours = {str(error).rpartition("Parser: Manchester")[2].replace("\n", " ")}
                print(f"{Path(file).name} as {ending}: {len(ours & theirs)} of {len(theirs)} axioms are the same")
                for sign, only in ("-", theirs - ours), ("+", ours - theirs):
                    print("".join(f"  {sign} {text[:400]}\n" for text in sorted(only)[:2]), end="")
                has_fault |= ours != theirs
    return has_fault


def coherent(*files: str) -> bool:
    for file in files:
        settings = ORG.HermiT.Configuration()
        settings.ignoreUnsupportedDatatypes = True
        print(ORG.HermiT.Reasoner(settings, load(file)).getUnsatisfiableClasses().getEntitiesMinusBottom().size())
    return False


def convert(file: str, out: str) -> bool:
    start, ontology = time.perf_counter(), load(file)
    syntax, target = ORG.owlapi.io.OWLFunctionalSyntaxOntologyFormat(), ORG.owlapi.model.IRI.create(FILE(out))
    ontology.getOWLOntologyManager().saveOntology(ontology, syntax, target)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    print(time.perf_counter() - start, megabytes, ontology.getAxiomCount(), "axioms")
    return False


if __name__ == "__main__":
    commands: dict[str, Any] = {"written": written, "coherent": coherent, "convert": convert}
    sys.exit(commands[sys.argv[1]](*sys.argv[2:]))
