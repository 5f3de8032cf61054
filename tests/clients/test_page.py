"""The page, in the Chromium that is on the path."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

SCRIPT = "<script>document.title='run'</script><img src=x onerror=document.title='run'>"
DATA = f"""
:mine :supplies :mill ; a :Down {{| an:lower 0.8 ; an:from 1 ; an:until 2 |}} ; rdfs:label "{SCRIPT}" .
:mill :says "{SCRIPT}" {{| an:lower 0.9 |}} {{| an:upper 0.1 |}} .
"""
RULES = """# rule: <b>spread</b>
CONSTRUCT { ?b a :Down {| an:lower ?l ; an:after 1 |} } WHERE { ?a :supplies ?b ; a :Down {| an:lower ?l |} }"""


@pytest.fixture
def page(serve):
    address, surprises = serve(DATA, RULES), []
    with sync_playwright() as playwright:
        program = shutil.which("chromium") or shutil.which("chromium-browser")
        page = playwright.chromium.launch(executable_path=program, args=["--disable-quic"]).new_page()
        page.on("pageerror", lambda error: surprises.append(error))
        page.on("request", lambda request: request.url.startswith(address) or surprises.append(request.url))
        page.goto(address)
        expect(page.locator("#status")).to_contain_text("rows")
        yield page
    assert surprises == []


def ask(page, query):
    page.fill("#query", query)
    page.press("#query", "Control+Enter")


def test_a_script_in_the_data_stays_text(page):
    ask(page, "SELECT * { ?s ?p ?o FILTER(isLiteral(?o)) }")
    expect(page.locator("#results")).to_contain_text(SCRIPT)
    page.click("#results .why")
    expect(page.locator("#proof")).to_contain_text(SCRIPT)
    page.click("#conflicts .why")
    expect(page.locator("#proof")).to_contain_text(":says")
    expect(page.locator("#conflicts")).to_contain_text(SCRIPT)
    expect(page.locator("#rules")).to_contain_text("<b>spread</b>")
    assert (page.title(), page.locator("main script, main img").count()) == ("annolog", 0)


def test_the_keyboard_reaches_a_step_a_chart_and_a_proof(page):
    ask(page, "SELECT * { ?s ?p ?o {| an:lower ?l |} FILTER(?s = :mill && ?o = :Down) }")
    expect(page.locator("#status")).to_contain_text("0 rows")
    for key in ["Tab", "Tab", "ArrowLeft"]:
        page.keyboard.press(key)
    expect(page.locator("#status")).to_contain_text("1 row")
    for key in ["Tab", "Tab", "Enter"]:
        page.keyboard.press(key)
    expect(page.locator("#chart")).to_have_attribute("aria-label", "[0.8, 1] at steps 2 to 3")
    expect(page.locator("#proof details li").first).to_contain_text("stated in data.ttl")


def test_every_example_finds_rows(page):
    expect(page.locator("#examples")).to_contain_text("Uses of :supplies")
    page.locator("#step").fill("2")
    for label in page.locator("#examples option").all_text_contents():
        with page.expect_response("**/query") as answer:
            page.select_option("#examples", label=label)
        assert answer.value.json()["results"]["bindings"], label


def test_an_error_names_its_place(page):
    ask(page, "SELECT * { ?s ?p }")
    expect(page.locator("#status .error")).to_contain_text("query:1:")


def test_a_narrow_window_needs_no_sideways_scrolling(page):
    page.set_viewport_size({"width": 340, "height": 700})
    page.click("#results .why")
    expect(page.locator("#proof li").first).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 340


def test_a_dated_run_shows_dates(page, serve):
    day = '"2024-03-0{}T10:00:00Z"^^<http://www.w3.org/2001/XMLSchema#dateTime>'.format
    dated = page.context.browser.new_page()
    data = f":mill a :Down {{| an:from {day(1)} ; an:until {day(2)} |}} ."
    dated.goto(serve(data, "CONSTRUCT { ?x a :Idle } WHERE { ?x a :Down }"))
    expect(dated.locator("#summary")).to_contain_text("settled at 2024-03-02T10:00:01Z")
    dated.click("#results .why")
    span = "[1, 1] from 2024-03-01T10:00:00Z to 2024-03-02T10:00:00Z"
    expect(dated.locator("#chart")).to_have_attribute("aria-label", span)
    expect(dated.locator("#step-shown")).to_have_text("2024-03-02T10:00:00Z")
