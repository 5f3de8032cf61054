"""Times the page in Chromium on ten million triples. Its argument is the path of annolog."""

import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import urlopen

from playwright.sync_api import sync_playwright

THINGS = 1_000_000
WORDS = ["pump", "valve", "boiler", "sensor", "chiller", "damper", "meter"]
SCROLL = """async (grid) => {
  const times = [];
  for (let frame = 0; frame < 300; frame++) {
    grid.scrollBy(0, frame % 50 ? 120 : 400000);
    times.push(await new Promise(requestAnimationFrame));
  }
  return times.slice(1).map((time, at) => time - times[at]);
}"""


def generate(path: Path) -> None:
    with path.open("w") as out:
        out.write("PREFIX : <http://example.org/> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>\n")
        for n in range(THINGS):
            links = " ; ".join(f":p{p} :t{(n * 7919 + p * 104729) % THINGS}" for p in range(8))
            out.write(f':t{n} a :C{n % 1000} ; rdfs:label "{WORDS[n % 7]} {WORDS[n // 7 % 7]} {n}" ; {links} .\n')


def report(name: str, work: Callable[[], object]) -> None:
    start = time.perf_counter()
    work()
    print(f"{name}: {1000 * (time.perf_counter() - start):.0f} ms", flush=True)


def measure(address: str) -> None:
    def send(route: str, **values: str) -> Callable[[], object]:
        return lambda: urlopen(f"{address}/{route}", urlencode(values).encode()).read()

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()

        def show(url: str, selector: str) -> None:
            page.goto(url)
            page.locator(selector).wait_for()

        report("Opening the page", lambda: show(address, "#summary"))
        report("The first search, which waits for the index", send("page/search", text="boiler"))
        for text in ["a", "pump", "valve met", "meter 999", "t123456", "absent", "pump absent"]:
            report(f"Search for {text}", send("page/search", text=text))
        contains = 'SELECT ?s { ?s rdfs:label ?l FILTER(CONTAINS(LCASE(?l), "absent")) } LIMIT 10'
        report("The same in SPARQL", send("query", query=contains))
        rows = f"{address}/#/query?{urlencode({'q': 'SELECT * { ?s :p1 ?o } LIMIT 100000'})}"
        report("100,000 rows", lambda: show(rows, ".grid"))
        frames = statistics.quantiles(page.locator(".grid").evaluate(SCROLL), n=20)
        print(f"Frames while scrolling: {frames[9]:.1f} ms at the median, {frames[18]:.1f} ms at the 95th percentile")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder) / "data.ttl"
        generate(data)
        command = [sys.argv[1], "serve", str(data), "--bind", "127.0.0.1:0"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
            try:
                measure(next(line.split()[2] for line in server.stderr or [] if line.startswith("listening on")))
            finally:
                server.kill()


if __name__ == "__main__":
    main()
