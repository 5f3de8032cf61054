from pathlib import Path

import pytest

import annolog

ROOT = Path(__file__).parents[2]


@pytest.fixture
def examples():
    return ROOT / "ontologies"


@pytest.fixture
def supply(examples):
    return annolog.Reasoner(examples / "supply-chain/data.ttl").add_rules(examples / "supply-chain/rules.rq")


@pytest.fixture
def reasoner():
    def make(data, rules=None):
        made = annolog.Reasoner().load(text="PREFIX : <http://example.org/> PREFIX an: <urn:annolog:> " + data)
        return made.add_rules(text=rules) if rules else made

    return make
