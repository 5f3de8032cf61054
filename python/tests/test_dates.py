from datetime import date, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest

import annolog

XSD = "http://www.w3.org/2001/XMLSchema#"
HOT = f':kiln a :Hot {{| an:from "2024-03-01T10:00:00Z"^^<{XSD}dateTime> ; an:until "2024-03-01"^^<{XSD}date> |}} .'
HELD = 'CONSTRUCT { ?x a :Overheated } WHERE { ?x a :Hot {| an:always "PT2H"^^xsd:duration |} }'


def march(day, hour=0, minute=0):
    return datetime(2024, 3, day, hour, minute, tzinfo=timezone.utc)


@pytest.mark.parametrize(
    "noon",
    [
        march(1, 12),
        datetime(2024, 3, 1, 12),
        pd.Timestamp("2024-03-01 13:00:00.000000001", tz="Europe/Paris"),
        np.datetime64("2024-03-01T12:00"),
        "2024-03-01 12:00",
    ],
)
def test_each_kind_of_date_names_a_step(reasoner, noon):
    result = reasoner(HOT, HELD).reason(tick=timedelta(minutes=1))
    assert result.bound(":kiln", "a", ":Overheated", at=noon) == (1, 1)
    assert result.query("ASK { ?x a :Overheated }", at=noon) and result.explain(":kiln a :Overheated", at=noon)
    assert result.bound(":kiln", "a", ":Overheated", at=march(1, 11, 59)) == (0, 1)
    assert result.bound(":kiln", "a", ":Hot", at=date(2020, 1, 1)) == (0, 1)


def test_steps_come_back_as_dates(reasoner):
    result = reasoner(HOT, HELD).reason(tick="PT1M")
    assert list(result.statements()) == [(":kiln", "a", ":Overheated", 1, 1, march(1, 12), march(1, 23, 59))]
    assert result.time(0) == result.trace()[0][0] == march(1, 10) and "2024-03-02" in repr(result)
    frame = result.query("SELECT ?x { ?x a :Overheated }", at="all").to_pandas()
    assert frame["from"][0] == pd.Timestamp("2024-03-01 12:00Z") and frame["until"].dtype == "datetime64[us, UTC]"


def test_years_that_python_cannot_hold_stay_terms():
    table = "subject,predicate,object,from,until\nrome,a,Republic,-508,-26\nvenice,a,Republic,697,1797\n"
    result = annolog.Reasoner(years=True).load(text=table).reason(tick=timedelta(days=1))
    assert result.statements(all=True)["from"] == ['"-0508-01-01"^^xsd:date', date(697, 1, 1)]
    frame = result.query("SELECT ?from { :venice a :Republic {| an:from ?from |} }", at="1500").to_pandas()
    assert frame["from"][0].year == 697


def test_dates_stay_terms_in_a_run_of_steps(reasoner):
    result = reasoner(f':a :on "2024-03-01"^^<{XSD}date> .').reason()
    assert result.query("SELECT ?day { :a :on ?day }")["day"] == ['"2024-03-01"^^xsd:date']
    assert result.bound(":a", ":on", date(2024, 3, 1)) == (1, 1)


def test_a_simulation_follows_a_clock(reasoner):
    simulation = reasoner("", HELD).simulate(start=date(1970, 1, 1))
    simulation.add(":kiln", "a", ":Hot", at=march(1, 10), steps=None)
    simulation.add(":oven", "a", ":Hot", at=march(1, 9), until=march(1, 11, 30))
    simulation.advance_to(march(1, 11))
    assert simulation.match(None, "a", ":Overheated")["subject"] == [":oven"]
    simulation.advance_to(march(1, 12))
    assert simulation.match(None, "a", ":Overheated")["subject"] == [":kiln"]
    assert simulation.next_time == march(1, 12) + timedelta(seconds=1)
    simulation.retract(":kiln", "a", ":Hot")
    simulation.step()
    assert not simulation.match(None, "a", ":Overheated")
    with pytest.raises(annolog.InputError, match="before the next step"):
        simulation.advance_to(march(1))


@pytest.mark.parametrize(("at", "why"), [("03/04/2024", "ambiguous"), (pd.NaT, "NaT"), (-1, "from 0 up")])
def test_a_bad_date_is_refused(reasoner, at, why):
    with pytest.raises(annolog.InputError, match=why):
        reasoner(HOT).reason().query("ASK {}", at=at)
