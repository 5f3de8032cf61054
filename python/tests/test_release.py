from pathlib import Path

import pytest

import annolog

FOLDER = Path(__file__).parents[2] / "ontologies" / "release"


def test_an_edit_file_becomes_a_release():
    fish = annolog.Reasoner(FOLDER / "fish-edit.obo")
    assert "SubClassOf(obo:FISH_4 obo:FISH_1)" in fish.convert("ofn")
    gill = fish.asserted("obo", reduce=True).split("id: FISH:4")[1]
    assert "is_a: FISH:3" in gill and "is_a: FISH:1" not in gill
    assert ("equivalent", "obo:FISH_3") in list(fish.relatives("organ and 'capable of' some respiration"))
    with pytest.raises(annolog.InputError, match="none of the formats"):
        fish.convert("docx")


def test_a_repair_keeps_the_sound_mappings():
    aligned = annolog.Reasoner(FOLDER / "apart.ttl", FOLDER / "mappings.sssom.tsv")
    kept = aligned.kept("sssom", coherent=True)
    assert kept.count("skos:exactMatch") == 2 and "WhaleShark" not in kept
    with pytest.warns(annolog.AnnologWarning, match="OWL has no alignments"):
        aligned.convert("ofn")
