import random

import numpy
import pytest

import annolog

ALARM = """CONSTRUCT { ?h a :Ringing {| an:probability 0.9 |} } WHERE { ?h a :Burgled }
CONSTRUCT { ?h a :Ringing {| an:probability 0.5 |} } WHERE { ?h a :Shaken }"""
HOUSE = ":h a :Burgled {| an:probability 0.1 |} , :Shaken {| an:probability 0.2 |} ."


def test_a_cause_given_its_effect(reasoner):
    house = reasoner(HOUSE, ALARM)
    assert house.reason(propagate="independent").bound(":h", "a", ":Ringing") == (0.181, 0.181)
    for given in ":h a :Ringing", [(":h", "a", ":Ringing")]:
        result = house.reason(propagate="independent", given=given)
        assert result.bound(":h", "a", ":Burgled").lower == pytest.approx(0.091 / 0.181)
    query = "SELECT ?l { :h a :Ringing {| an:lower ?l |} }"
    assert house.query(query, propagate="independent").rows == [(0.181,)]
    with pytest.raises(annolog.ContradictionError, match="impossible"):
        house.reason(propagate="independent", given=[":h a :Ringing {| an:upper 0 |}", ":h a :Ringing"])
    with pytest.raises(annolog.InputError, match="given needs"):
        house.reason(given=":h a :Ringing")
    with pytest.raises(annolog.InputError, match="simulation"):
        house.simulate(propagate="independent")


def test_estimates_say_so(reasoner):
    result = reasoner(HOUSE, ALARM).reason(propagate="independent", samples=10_000, seed=1)
    with pytest.warns(annolog.AnnologWarning, match="10000 samples"):
        lower, upper = result.bound(":h", "a", ":Ringing")
    assert lower < 0.181 < upper < lower + 0.03
    with pytest.warns(annolog.AnnologWarning, match="10000 samples"):
        assert result.statements()[0][3:5] == (lower, upper)


def test_the_derivative_by_each_coin(reasoner):
    table = reasoner(HOUSE, ALARM).reason(propagate="independent").gradient(":h a :Ringing")
    # The answer is 1 - (1 - 0.1 * 0.9) * (1 - 0.2 * 0.5).
    expected = {0.1: 0.9 * 0.9, 0.2: 0.5 * 0.91, 0.5: 0.2 * 0.91, 0.9: 0.1 * 0.9}
    assert [row[-2] for row in table] == list(expected)
    assert [row[-1] for row in table] == pytest.approx(list(expected.values()))
    assert [row[3] is None for row in table] == [True, True, False, False]


@pytest.mark.parametrize("seed", range(10))
def test_gradients_are_finite_differences_of_fresh_runs(reasoner, seed):
    rng = random.Random(seed)
    edges = [(f":n{a}", ":e", f":n{b}") for a, b in rng.sample([(a, b) for a in range(4) for b in range(4)], 9)]
    rules = """CONSTRUCT { ?y a :Reached } WHERE { :n0 :e+ ?y }
    CONSTRUCT { ?x a :Cut {| an:probability 0.8 |} } WHERE { ?x :e [] FILTER NOT EXISTS { ?x a :Reached } }"""
    answers = [(f":n{node}", "a", kind) for node in range(4) for kind in (":Reached", ":Cut")]
    given = [f"{' '.join(edges[0])} {{| an:upper 0 |}}"] * (seed % 2)

    def result(chances):
        choice = ["; an:choice :c"] * 3 + [""] * 6
        said = zip(edges, chances, choice, strict=True)
        data = "".join(f"{' '.join(edge)} {{| an:probability {own:.9f} {more} |}} ." for edge, own, more in said)
        return reasoner(data, rules).reason(propagate="independent", given=given)

    def fresh(chances):
        own = result(chances)
        return numpy.array([own.bound(*answer).lower for answer in answers])

    circuit = result([0.25] * 9).compile(answers, inputs=edges)
    batch = numpy.array([[rng.uniform(0.05, 0.3) for _ in edges] for _ in range(2)])
    factors = numpy.array([rng.uniform(-1, 1) for _ in answers])
    for row, counted, slopes in zip(batch, circuit(batch), circuit.gradient(batch, factors), strict=True):
        assert counted == pytest.approx(fresh(row), abs=1e-8)
        moves = [(fresh(row + step) - fresh(row - step)) @ factors / 2e-3 for step in numpy.eye(9) * 1e-3]
        assert slopes == pytest.approx(moves, abs=1e-4)


def test_bad_batches_are_refused(reasoner):
    data = ":x a :A {| an:probability 0.5 ; an:choice :c |} , :B {| an:probability 0.5 ; an:choice :c |} , :C ."
    result = reasoner(data).reason(propagate="independent")
    circuit = result.compile([":x a :A", ":x a :B"], inputs=[":x a :A", ":x a :B"])
    assert circuit([0.2, 0.7]) == pytest.approx([0.2, 0.7])
    for batch, fault in ([0.5], "last axis"), ([numpy.nan, 0], "no probability"), ([0.6, 0.6], "more than 1"):
        with pytest.raises(annolog.InputError, match=fault):
            circuit(batch)
    with pytest.raises(annolog.InputError, match=":x a :C"):
        result.compile([":x a :A"], inputs=[":x a :C"])
    with pytest.raises(annolog.InputError, match="independent"):
        reasoner(":x a :A .").reason().gradient(":x a :A")


def test_independent_axioms(reasoner):
    prefixes = "PREFIX owl: <http://www.w3.org/2002/07/owl#> "
    facts = ":x a :A {| an:probability 0.9 |} , :B {| an:probability 0.6 |} . :A owl:disjointWith :B ."
    with pytest.warns(annolog.AnnologWarning, match="0.54"):
        assert reasoner(prefixes + facts).bounds(":x a :Z", independent=True).lower == 0.54
    assert [row[2] for row in reasoner(prefixes + facts).repair(independent=True)] == [":B"]
