"""The page, as a user works in it."""

import os
import re
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import urlopen

import pytest
from playwright.sync_api import expect

SCRIPT = "<script>document.title='run'</script><img src=x onerror=document.title='run'>"
DATA = f"""
:mine :supplies :mill ; a :Down {{| an:lower 0.8 ; an:from 1 ; an:until 2 |}} ; rdfs:label "{SCRIPT}" .
:mill :says "{SCRIPT}" {{| an:lower 0.9 |}} {{| an:upper 0.1 |}} .
:shop a :Down {{| an:upper 0 |}} .
"""
RULES = """# rule: <b>spread</b>
CONSTRUCT { ?b a :Down {| an:lower ?l ; an:after 1 |} } WHERE { ?a :supplies ?b ; a :Down {| an:lower ?l |} }"""
SUPPLY_CHAIN = ["ontologies/supply-chain/data.ttl", "-r", "ontologies/supply-chain/rules.rq"]
MINE = "<http://example.org/mine>"


def visit(page, address, view="overview", **values):
    page.goto(f"{address}/#/{view}?{urlencode(values)}")
    expect(page.locator("h1")).to_be_visible()
    expect(page.locator("[aria-busy=true]")).to_have_count(0)


def ask(page, query):
    page.fill("#query", query)
    page.press("#query", "Control+Enter")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).first.click()


def shows(page, text, where="main"):
    expect(page.locator(where)).to_contain_text(text)


def public(path):
    return Path(os.environ["ANNOLOG_TEST_DATA"]) / "ontologies" / path


def test_markup_in_the_data_stays_text(page, serve):
    address = serve(DATA, RULES)
    visit(page, address)
    shows(page, "<b>spread</b>")
    for view, values in [
        ("overview", {}),
        ("query", {"q": "SELECT * { ?s ?p ?o }"}),
        ("thing", {"term": MINE}),
        ("search", {"text": "script"}),
        ("why", {"triple": ":mill a :Down", "at": 2}),
        ("why", {"triple": ":mill a :Down", "at": 2, "as": "drawing"}),
    ]:
        visit(page, address, view, **values)
        shows(page, "<script>")
        assert page.title() != "run"
        assert page.locator("main script, main img, main b").count() == 0


def test_an_unsatisfiable_ontology_shows_its_clash_and_repair(page, start):
    visit(page, start("ontologies/fault-diagnosis/data.ttl", "ontologies/fault-diagnosis/inspection.ttl"))
    shows(page, "Unsatisfiable", "#health")
    shows(page, "These three need 2.1 together")
    expect(page.get_by_label("The cheapest repair")).to_contain_text("Drop ")


def test_a_rule_that_gives_spans_has_a_yield(page, start):
    visit(page, start("ontologies/cold-store/readings.ttl", "-r", "ontologies/cold-store/rules.rq"))
    # Six of the readings are above eight degrees.
    expect(page.get_by_label("What the rules yielded")).to_contain_text("warm6")


def test_an_inconsistency_is_in_the_header(page, serve):
    visit(page, serve(":a a <http://www.w3.org/2002/07/owl#Nothing> .", "", "--profile", "owl-rl"))
    shows(page, "Inconsistent", "#health")


def test_a_typed_query_outlives_a_reload_and_a_click(page, start):
    visit(page, start(*SUPPLY_CHAIN), "query")
    query = "SELECT * { ?s :supplies ?o . ?s ?p ?o }"
    ask(page, query)
    expect(page.get_by_role("columnheader")).to_have_text(["#", "", "?s", "?o", "?p"])
    page.reload()
    expect(page.locator("#query")).to_have_value(query)
    page.get_by_role("link", name=":lithiumMine").first.click()
    shows(page, ":lithiumMine", "h1")
    page.go_back()
    expect(page.locator("#query")).to_have_value(query)


def test_every_example_finds_rows_and_follows_the_bar(page, serve):
    without_conflict = DATA.replace("{| an:upper 0.1 |}", "")
    visit(page, serve(without_conflict, RULES), "query", least=0.5)
    page.get_by_text("Examples").click()
    examples = page.locator("details", has_text="Examples").get_by_role("button")
    for example in examples.all():
        with page.expect_response("**/query"):
            example.click()
        expect(page.locator("[aria-busy=true]")).to_have_count(0)
        expect(page.locator("#status")).to_have_text(re.compile("^[1-9]"))
    page.fill("#at", "2")
    press(page, "Members of :Down")
    shows(page, "2 rows", "#status")
    page.fill("#least", "0.9")
    page.press("#least", "Enter")
    shows(page, "0 rows", "#status")


def test_the_editor_completes_marks_and_hints(page, start):
    visit(page, start(*SUPPLY_CHAIN), "query")
    ask(page, "SELECT * { ?s ?p }")
    shows(page, "Line 1, column", "[role=alert]")
    expect(page.locator(".editor .fault")).to_be_visible()
    ask(page, "SELECT * { ?s :suplies ?o }")
    press(page, "Did you mean :supplies?")
    expect(page.locator("#query")).to_have_value("SELECT * { ?s :supplies ?o }")
    page.fill("#query", "")
    page.locator("#query").press_sequentially("ASK { :lithi")
    page.get_by_role("option", name=":lithiumMine").click()
    expect(page.locator("#query")).to_have_value("ASK { :lithiumMine")


def test_a_name_that_no_prefix_can_shorten_is_written_whole(page, serve):
    visit(page, serve(":a :unit <http://example.org/µm> ."), "query", q="SELECT * { ?s :unit ?o }")
    page.locator(".grid").get_by_role("link", name="why").click()
    shows(page, "is known", "#verdict")


def test_many_equivalent_classes_are_counted_and_paged(page, serve):
    address = serve("".join(f":c{n} rdfs:subClassOf :c{(n + 1) % 20_000} ." for n in range(20_000)))
    visit(page, address, "classes")
    shows(page, "and 19,994 more", ".tree")
    page.locator(".tree a").first.click()
    shows(page, "30 of 19,999")


def test_nothing_is_cut_in_silence(page, serve):
    data = "".join(f":c{n} rdfs:subClassOf :Top ; :p 1 {{| an:lower 1 |}} {{| an:upper 0 |}} ." for n in range(600))
    address = serve(data)
    visit(page, address)
    shows(page, "10 of 600")
    visit(page, address, "classes")
    press(page, "What is below")
    for _ in range(2):
        press(page, "Show more")
    expect(page.locator(".tree .line")).to_have_count(601)
    visit(page, address, "query", q="CONSTRUCT WHERE { ?a rdfs:subClassOf ?b }")
    shows(page, "600 triples", "#status")
    ask(page, "SELECT * { ?a rdfs:subClassOf :Top . ?b rdfs:subClassOf :Top } LIMIT 100001")
    shows(page, "Rows 1 to 100,000 of more", "#status")
    page.locator(".grid").evaluate("grid => grid.scrollTo(0, grid.scrollHeight)")
    shows(page, "100,000", ".grid")
    assert page.get_by_role("row").count() < 100
    press(page, "Next")
    shows(page, "Rows 100,001 to 100,001", "#status")


def test_a_download_for_a_spreadsheet_has_no_formula(page, serve):
    visit(page, serve(':a :p "=1+1" .'), "query", q="SELECT ?o { ?s :p ?o }")
    with page.expect_download() as download:
        press(page, "For a spreadsheet")
    assert Path(download.value.path()).read_text().split() == ["o", "'=1+1"]


def test_why_not_and_a_deep_proof(page, serve):
    chain = "".join(f":n{n} :next :n{n + 1} ." for n in range(20))
    visit(page, serve(f":n0 a :On . {chain}", "CONSTRUCT { ?b a :On } WHERE { ?a a :On ; :next ?b }"), "why")
    page.fill("#triple", ":n21 a :On")
    press(page, "Ask")
    shows(page, "is not known", "#verdict")
    page.fill("#triple", ":n20 a :On")
    press(page, "Ask")
    shows(page, "is known", "#verdict")
    for _ in range(3):
        if ":n0 a :On" not in page.inner_text("#proof"):
            page.locator("#proof [aria-expanded=false]").first.click()
            expect(page.locator("#proof .waiting")).to_have_count(0)
    shows(page, ":n0 a :On", "#proof")
    assert page.locator("#proof .line").last.bounding_box()["width"] > 600


def test_the_page_sends_updates_and_follows_those_of_others(page, serve):
    address = serve(DATA, RULES, "--store", "db")
    visit(page, address, "query", at=2, least=0.5)
    shows(page, "1 conflict", "#health")
    ask(page, "INSERT DATA { :mine :supplies :port }")
    shows(page, "It changed 2 triples")
    shows(page, ":port a :Down")
    ask(page, "SELECT * { ?who a :Down }")
    shows(page, "3 rows", "#status")
    update = "INSERT DATA { :mine :supplies :yard . :a :p :b {| an:lower 1 |} {| an:upper 0 |} }"
    urlopen(f"{address}/update", urlencode({"update": update}).encode())
    shows(page, "4 rows", "#status")
    shows(page, "2 conflicts", "#health")


def test_a_link_never_runs_an_update(page, serve):
    address = serve(":a :p :b .")
    visit(page, address, "query", q="CLEAR ALL")
    shows(page, "Press Run")
    assert b"true" in urlopen(f"{address}/query?query=ASK%7B?s?p?o%7D").read()


def test_dates_and_large_steps_can_be_picked(page, serve):
    day = '"2024-03-0{}T10:00:00Z"^^<http://www.w3.org/2001/XMLSchema#dateTime>'.format
    dated = serve(f":mill a :Down {{| an:from {day(1)} ; an:until {day(2)} |}} .")
    visit(page, dated, "why", triple=":mill a :Down")
    shows(page, "true from 2024-03-01T10:00:00Z to 2024-03-02T10:00:00Z", "#chart")
    press(page, "Next change")
    shows(page, "is not known at 2024-03-02T10:00:01Z", "#verdict")
    visit(page, serve(":a :p :b {| an:from 1700000000 ; an:until 1700000005 |} ."), "query", q="ASK { :a :p :b }")
    shows(page, "Yes at 1700000000", "#status")
    page.press("[type=range]", "ArrowLeft")
    shows(page, "No at 1699999999", "#status")


def test_failing_and_slow_requests(page, start):
    visit(page, start(*SUPPLY_CHAIN), "query")
    held = []
    page.route("**/query", lambda route: held.append(route))
    press(page, "Run")
    press(page, "Stop")
    shows(page, "Stopped.", "[role=alert]")
    page.route("**/query", lambda route: route.abort())
    press(page, "Try again")
    shows(page, "The server cannot be reached", "[role=alert]")
    page.route("**/page/version*", lambda route: route.abort())
    shows(page, "may be out of date", "#notice")
    page.unroute_all(behavior="ignoreErrors")
    press(page, "Try again")
    shows(page, "rows", "#status")


def test_a_token_is_asked_for(page, start):
    page.goto(start(*SUPPLY_CHAIN, "--read-token", "secret"))
    page.get_by_label("Token", exact=True).fill("secret")
    press(page, "Go on")
    shows(page, "statements", "#summary")


def test_the_keyboard_leads_from_a_search_to_a_proof(page, start):
    visit(page, start(*SUPPLY_CHAIN), at=3)
    page.keyboard.type("/cellp")
    expect(page.get_by_role("option", name=":cellPlant")).to_be_visible()
    for key in ["ArrowDown", "Enter"]:
        page.keyboard.press(key)
    shows(page, "Neighbours")
    for key in ["Tab", "Tab", "Tab", "Enter"]:
        page.keyboard.press(key)
    expect(page.locator("#proof")).to_be_visible()


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_no_view_scrolls_sideways_at_375_pixels(page, serve, scheme):
    address = serve(DATA, RULES)
    page.set_viewport_size({"width": 375, "height": 700})
    page.emulate_media(color_scheme=scheme)
    for view in ["overview", "classes", "query", "why", "changes", "thing"]:
        visit(page, address, view, term=MINE, triple=":mill a :Down", at=2)
        assert page.evaluate("document.documentElement.scrollWidth") <= 375, view
    red = int(re.findall(r"\d+", page.evaluate("getComputedStyle(document.body).backgroundColor"))[0])
    assert (red < 128) == (scheme == "dark")


@pytest.mark.skipif("ANNOLOG_TEST_DATA" not in os.environ, reason="it needs public data")
def test_pato_is_searched_and_shown_by_its_labels(page, start):
    visit(page, start(public("pato/pato-base.owl")), "search", text="dark red")
    page.locator("main li a").first.click()
    expect(page.locator("h1")).to_have_text("dark red")
    page.get_by_role("link", name="Show it in the tree").click()
    shows(page, re.compile("Directly below.*red.*Indirectly below.*color"), "[aria-label=Class]")


@pytest.mark.skipif("ANNOLOG_TEST_DATA" not in os.environ, reason="it needs public data")
def test_bricks_long_names_stay_in_their_columns(page, start):
    query = "SELECT * { ?s rdfs:subClassOf ?o FILTER(isIRI(?o)) } ORDER BY DESC(STRLEN(STR(?s)))"
    visit(page, start(public("brick/Brick.n3")), "query", q=query)
    spills = "all => all.filter(c => c.scrollWidth > c.clientWidth && getComputedStyle(c).overflow === 'visible')"
    assert page.get_by_role("cell").count() > 50
    assert page.get_by_role("cell").evaluate_all(spills) == []
