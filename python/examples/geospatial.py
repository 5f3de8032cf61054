"""Two teams walk a map of 4^resolution points, which are made as agents reach them or else built in full beforehand.

Border agents keep to the edge and move one point a step. Field agents go anywhere, and move two.
"""

import argparse
import random
from collections.abc import Iterator
from pathlib import Path

import annolog

HEADINGS = {"north": (0, 1), "south": (0, -1), "west": (-1, 0), "east": (1, 0)}


def full_map(side: int) -> Iterator[str]:
    for x in range(side):
        for y in range(side):
            yield f":p{x}_{y} :x {x} ; :y {y} ; a :Surveyed ."
            for heading, (dx, dy) in HEADINGS.items():
                if 0 <= x + dx < side and 0 <= y + dy < side:
                    way = f":p{x}_{y}-{heading}"
                    yield f":p{x}_{y} :exit {way} . {way} :heading :{heading} ; :leadsTo :p{x + dx}_{y + dy} ."


def scene(side: int, agents: int) -> Iterator[str]:
    yield f"PREFIX : <http://example.org/map/> PREFIX an: <urn:annolog:> :map :side {side} ."
    yield from (f":{heading} :dx {dx} ; :dy {dy} ." for heading, (dx, dy) in HEADINGS.items())
    for team, corner in ("red", 0), ("blue", side - 1):
        yield f":p{corner}_{corner} :x {corner} ; :y {corner} ."
        for number in range(agents):
            kind = ":BorderAgent" if number % 2 else ":FieldAgent"
            yield f":{team}{number} a {kind} ; :at :p{corner}_{corner} {{| an:until 0 |}} ."


def walk(resolution: int, agents: int, steps: int, is_built: bool, seed: int = 0) -> annolog.Simulation:
    """Each of a team's `agents` takes `steps` random actions."""
    side, rng = 2**resolution, random.Random(seed)
    reasoner = annolog.Reasoner().load(text="\n".join([*scene(side, agents), *(full_map(side) if is_built else ())]))
    simulation = reasoner.add_rules(Path(__file__).with_suffix(".rq")).simulate()
    for _ in range(steps):
        for agent in (f":{team}{number}" for team in ("red", "blue") for number in range(agents)):
            simulation.add(agent, ":heads", f":{rng.choice(list(HEADINGS))}")
        simulation.step()
    simulation.step()
    return simulation


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--resolution", type=int, default=9)
    parser.add_argument("--agents", type=int, default=2, help="in each team")
    parser.add_argument("--steps", type=int, default=100)
    parser.add_argument("--built", action="store_true", help="build the whole map first")
    given = parser.parse_args()
    simulation = walk(given.resolution, given.agents, given.steps, given.built)
    for agent, _, point, *_ in sorted(simulation.match(None, ":at")):
        print(agent, "is at", point)
    print(len(simulation.match(None, ":x")), "of", 4**given.resolution, "points exist")


if __name__ == "__main__":
    main()
