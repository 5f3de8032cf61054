"""Learning rules, predicting and ranking."""

import pandas as pd
import pytest

import annolog


def frame(triples):
    return pd.DataFrame(triples, columns=["subject", "predicate", "object"])


@pytest.fixture
def family():
    parents = [(f"a {n}", "parent", f"b@{n}") for n in range(6)]
    return annolog.Reasoner(frame(parents + [(f"b@{n}", "child", f"a {n}") for n in range(4)]))


def test_a_prediction_has_its_rule_and_its_facts(family):
    rules = family.learn(paths=2000, seed=1)
    assert rules.to_anyburl() == family.learn(paths=2000, seed=1).to_anyburl()
    (best,) = family.predict((family.name("b@5"), ":child", None), rules, top=1).to_arrow().to_pylist()
    assert (best["candidate"], best["rule"]) == ("a 5", "child(X,Y) <= parent(Y,X)")
    assert best["score"] == pytest.approx(4 / (6 + 5))
    assert family.reason().explain(best["facts"])
    assert family.rules == []


def test_rules_serve_from_files_and_in_a_run(family, tmp_path):
    rules, test = family.learn(paths=2000), frame([("b@4", "child", "a 4"), ("b@5", "child", "a 0")])
    for name in ["r.txt", "r.rq"]:
        rules.write(tmp_path / name)
        assert family.rank(test, tmp_path / name, score="noisy-or").both.mrr == 0.5
    assert "CONSTRUCT" in (tmp_path / "r.rq").read_text()
    ranking = family.add_rules(rules).rank(test, valid=test)
    assert ranking.questions.to_pandas()["rank"].fillna(0).tolist() == [1, 1, 0, 0]
    assert family.reason(steps=1).bound(family.name("b@5"), ":child", family.name("a 5")).lower == pytest.approx(4 / 6)


def test_bad_questions_are_refused(family):
    with pytest.raises(annolog.InputError, match="either"):
        family.learn(seconds=1, paths=1)
    with pytest.raises(annolog.InputError, match="no triple"):
        annolog.Reasoner().learn()
    with pytest.raises(annolog.InputError, match="at most one end"):
        family.predict((None, ":child", None), family.learn(paths=500))
    with pytest.raises(annolog.InputError, match="rules"):
        family.predict(":x :child ?y")
