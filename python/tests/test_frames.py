"""Data frames in and out."""

import re
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import annolog

LIBRARIES = pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table, pa.record_batch])
NAMES = ["bob", "ann@x.org", "New York", "Zoë", "100%", "a/b#c", "007", "http://example.org/x", 'say "no"\n']


def rows(frame):
    return sorted((tuple(row.values()) for row in frame.to_arrow().to_pylist()), key=str)


def statements(reasoner):
    return rows(reasoner.reason().frame(all=True))


@LIBRARIES
def test_a_long_frame_has_bounds_and_spans(make):
    columns = {
        "subject": ["a1", "a2"],
        "predicate": ["p", "a"],
        "object": ["b", "C"],
        "prob": [0.25, 1],
        "from": [0, 2],
    }
    result = annolog.Reasoner().load(make(columns), map={"prob": "lower"}).reason()
    assert result.bound(":a1", ":p", ":b") == (0.25, 1)
    assert [result.bound(":a2", "a", ":C", at=at) for at in (1, 2)] == [(0, 1), (1, 1)]


@LIBRARIES
def test_names_come_back_as_they_were_given(make):
    reasoner = annolog.Reasoner(make({"source": NAMES, "target": NAMES[::-1]}), predicate="knows well")
    assert {row[:3] for row in statements(reasoner)} == {
        (a, "knows well", b) for a, b in zip(NAMES, NAMES[::-1], strict=True)
    }
    result = reasoner.reason()
    for a, b in zip(NAMES, NAMES[::-1], strict=True):
        assert result.bound(result.name(a), result.name("knows well"), reasoner.name(b)) == (1, 1)
    assert set(result.to_networkx()) == set(NAMES)
    assert ":bob" in result.statements(all=True)["subject"]


def test_integer_names_merge_with_their_frame():
    people = pd.DataFrame({"id": [7, -1, 2**40], "boss": [None, 7, 7]})
    result = annolog.Reasoner().load(people, map={"id": "subject", "boss": "name"}).reason()
    found = result.frame("SELECT ?id (COUNT(*) AS ?staff) { ?x :boss ?id } GROUP BY ?id").to_pandas()
    assert people.merge(found)[["id", "staff"]].values.tolist() == [[7, 2]]


@pytest.mark.parametrize(
    "convert", [lambda own: own, pl.from_arrow, lambda own: own.to_pandas(types_mapper=pd.ArrowDtype)]
)
def test_a_wide_frame_keeps_its_types_and_its_nulls(convert):
    moment = datetime(2024, 3, 1, 10, 8, 0, 250, timezone.utc)
    columns = {"n": [2**60, None], "x": [0.1, None], "ok": [True, None], "day": [date(1650, 1, 2), None]}
    columns |= {"seen": [moment, None], "note": ["007", None]}
    table = pa.table({"id": ["t1", "t2"], "kind": ["k", "k"], **columns})
    result = annolog.Reasoner(convert(table), map={"id": "subject", "kind": "name"}).reason()
    patterns = " ".join(f"OPTIONAL {{ ?id :{name} ?{name} }}" for name in columns)
    found = result.frame(f"SELECT ?{' ?'.join(columns)} {{ ?id :kind :k {patterns} }} ORDER BY ?id")
    assert found.to_arrow().to_pydict() == columns == found.to_polars().to_dict(as_series=False)
    assert [own.kind for own in found.to_pandas().dtypes][:5] == list("ifbMM")
    assert found.to_pandas()["n"][0] == 2**60


@pytest.mark.parametrize(
    ("cells", "literal"),
    [
        (pa.array([0.1], pa.float32()), "0.1e0"),
        (pa.array([Decimal("-0.05")]), "-0.05"),
        (pa.array([2**64 - 1], pa.uint64()), "18446744073709551615"),
        (pa.array([timedelta(minutes=90)]), '"PT1H30M"^^xsd:dayTimeDuration'),
        (pa.array(["red"]).dictionary_encode(), '"red"'),
        (pa.array([0], pa.timestamp("s", "Asia/Tokyo")), '"1970-01-01T00:00:00Z"^^xsd:dateTime'),
    ],
)
def test_each_type_is_its_literal(cells, literal):
    result = annolog.Reasoner(pa.table({"subject": ["t"], "v": cells})).reason()
    assert result.ask(f"ASK {{ :t :v ?v FILTER(?v = {literal}) }}")


def test_timestamps_make_a_dated_run():
    days = pd.to_datetime(["2019-01-01", "2021-01-01"])
    owners = pd.DataFrame({"source": ["a1", "b"], "target": ["b", "c"], "since": days, "till": [days[0], pd.NaT]})
    reasoner = annolog.Reasoner().load(owners, predicate="owns", map={"since": "from", "till": "until"})
    result = reasoner.add_rules(text="CONSTRUCT { ?a :owns ?c } WHERE { ?a :owns ?b . ?b :owns ?c }").reason()
    assert len(result.frame()) == 0
    found = result.frame(all=True).to_pandas()
    assert found["from"].tolist() == days.tz_localize("UTC").tolist()
    assert found["until"].isna().tolist() == [False, True]


def test_a_result_loads_back():
    first = pl.DataFrame({"s": ["x y", "z"], "p": ["p", "a"], "o": ["z", "C"], "lower": [0.5, 1], "until": [3, None]})
    once = annolog.Reasoner(first)
    assert statements(annolog.Reasoner(once.reason().frame(all=True))) == statements(once)


def test_pandas_own_ways():
    indexed = pd.DataFrame({"id": ["t"], "v": [1], 2024: [np.nan]}).set_index("id")
    assert [row[:3] for row in statements(annolog.Reasoner(indexed, map={"id": "subject"}))] == [("t", "v", 1)]
    filtered = pd.DataFrame([("x", "p", "y"), ("u", "p", "v"), ("y", "p", "z")]).iloc[[2, 0]]
    assert [row[:3] for row in statements(annolog.Reasoner(filtered))] == [("x", "p", "y"), ("y", "p", "z")]
    assert statements(annolog.Reasoner(filtered.iloc[:0])) == []
    mixed = pd.DataFrame({"subject": ["x", "y"], "v": [1, 2], "odd": [object(), 1]})
    assert len(statements(annolog.Reasoner(mixed, map={"odd": "ignore"}))) == 2


def long(**columns):
    return pd.DataFrame({"subject": ["x", "y", "z"], "predicate": "p", "object": "o", **columns})


@pytest.mark.parametrize(
    ("frame", "roles", "message"),
    [
        (long(lower=[0.5, 0.5, np.nan]), {}, "row 2.*column lower.*NaN"),
        (long(lower=pd.Series([0.5, np.nan, None], dtype=object)), {}, "row 1.*column lower.*NaN"),
        (pl.from_dict(long(lower=[0.5, np.nan, 1]).to_dict("list")), {}, "row 1.*column lower.*NaN"),
        (long(lower=[0.5, 1.5, 1]), {}, "row 1.*column lower.*1.5"),
        (long(lower=["0.5", "high", "1"]), {}, "row 1.*column lower.*high"),
        (long(lower=[0.5, 0.5, "high"]), {}, "row 2.*column lower.*high"),
        (long(subject=["x", None, "z"]), {}, "row 1.*column subject is null"),
        (long(subject=[1, 2, 2.5]), {}, "row 2.*column subject.*2.5"),
        (long(object=[[1], [2], [3]]), {}, "row 0.*column object has the type List"),
        (long(until=[1, -4, 2]), {}, "row 1.*column until"),
        (long(lower=0.9, upper=[1, 1, 0.1]), {}, "row 2"),
        (long(prob=0.5), {}, "column prob.*lower"),
        (long(prob=0.5), {"porb": "lower"}, "porb"),
        (pa.concat_tables([pa.table(long(lower=1.0)), pa.table(long(lower=[1, 7.0, 1]))]), {}, "row 4"),
    ],
)
def test_a_bad_frame_names_the_place_and_loads_nothing(frame, roles, message):
    reasoner = annolog.Reasoner(long(subject=["kept"]))
    for sources in [[frame], [long(), frame]]:
        with pytest.raises(annolog.InputError, match=message):
            reasoner.load(*sources, map=roles)
        assert [row[:3] for row in statements(reasoner)] == [("kept", "p", "o")]
    with pytest.raises(annolog.InputError, match=message):
        annolog.Reasoner(frame, map=roles)


def test_an_empty_bound_is_told():
    with pytest.warns(annolog.AnnologWarning, match="certain"):
        annolog.Reasoner(long(lower=pd.array([0.5, None, 1], "Float64"))).reason()


def test_a_map_is_for_its_own_call(tmp_path):
    (tmp_path / "d.csv").write_text("who,whom\nu,v\n")
    reasoner = annolog.Reasoner().load(tmp_path / "d.csv", map={"who": "subject", "whom": "object"}, predicate="p")
    reasoner.load(pd.DataFrame({"whom": ["w"], "who": ["text"]}), map={"whom": "subject"})
    assert [row[:3] for row in statements(reasoner)] == [("u", "p", "v"), ("w", "who", "text")]
    with pytest.raises(annolog.InputError, match="map names :conf"):
        reasoner.load(text="<urn:a> <urn:b> <urn:c> .", map={":conf": "lower"})


def test_a_frame_shows_as_text_and_refuses_what_it_would_ignore():
    result = annolog.Reasoner(pd.DataFrame({"subject": range(40), "note": "<b>"})).reason()
    assert "&lt;b&gt;" in result.frame(all=True)._repr_html_()
    assert re.search("40 rows in all$", repr(result.frame(all=True)))
    for call in [
        lambda: result.frame(at=0),
        lambda: result.frame("ASK {}"),
        lambda: result.frame("SELECT * {}", all=True),
    ]:
        with pytest.raises(annolog.InputError):
            call()
