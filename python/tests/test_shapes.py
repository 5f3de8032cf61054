import pytest

import annolog

PREFIXES = "PREFIX : <urn:x:> PREFIX sh: <http://www.w3.org/ns/shacl#> PREFIX an: <urn:annolog:>\n"
SHAPES = PREFIXES + ":S sh:targetClass :Pump ; sh:property [ sh:path :serial ; sh:minCount 1 ] ."
RULES = PREFIXES + ":R sh:targetSubjectsOf :impeller ; sh:rule [ sh:construct 'CONSTRUCT { $this a :Pump } {}' ] ."


def result():
    data = PREFIXES + ":a :impeller :i ; :serial 1 {| an:from 2 |} ."
    return annolog.Reasoner().load(text=data).add_rules(text=RULES).reason()


def test_a_conclusion_is_validated_at_a_step_and_over_time():
    assert result().validate(text=SHAPES)
    report = result().validate(text=SHAPES, at="all")
    assert not report
    assert [(str(row[0]), row[-2], row[-1]) for row in report.results] == [(":a", 0, 1)]
    assert ":a :impeller :i" in repr(report)
    assert "sh:MinCountConstraintComponent" in report.to_turtle()


def test_an_ill_formed_shape_is_an_input_error():
    with pytest.raises(annolog.InputError, match="sh:minCount takes a whole number"):
        result().validate(text=SHAPES.replace("minCount 1", "minCount -1"))
