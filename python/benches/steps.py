"""The time of a simulator's step beside PyReason's, and memory over a million steps.

Both run the war game's moves, shield and capture as the same rules in PyReason's language, with the same random
actions, and must end with the agents in the same cells. ANNOLOG_PYREASON names a Python that has PyReason 3.8.0.
"""

import argparse
import importlib
import itertools
import json
import os
import random
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

SIZE, MOUNTAINS, BASES = 8, {26, 27, 34, 35, 36, 44}, {"red": 7, "blue": 56}
HEADINGS = {"up": (0, 1), "down": (0, -1), "left": (-1, 0), "right": (1, 0)}
RULES = [
    *(f"at(a,y) <-1 goes_{way}(a), at(a,x), {way}(x,y)" for way in HEADINGS),
    *(f"shielded(a) <- goes_{way}(a), at(a,x), wall_{way}(x)" for way in HEADINGS),
    "at(a,x) <-1 shielded(a), at(a,x)",
    "wins(a) <- at(a,x), target(a,x)",
]
# Takes each agent's action, and gives the cells that they are in.
Step = Callable[[dict[str, str]], list[tuple[str, str]]]


def board(agents: dict[str, str]) -> Any:
    graph = importlib.import_module("networkx").DiGraph()
    for cell in set(range(SIZE * SIZE)) - MOUNTAINS:
        for way, (dx, dy) in HEADINGS.items():
            x, y = cell % SIZE + dx, cell // SIZE + dy
            if 0 <= x < SIZE and 0 <= y < SIZE and y * SIZE + x not in MOUNTAINS:
                graph.add_edge(f"c{cell}", f"c{y * SIZE + x}", **{way: 1})
            else:
                graph.add_node(f"c{cell}", **{f"wall_{way}": 1})
    for agent, team in agents.items():
        graph.add_edge(agent, f"c{sum(BASES.values()) - BASES[team]}", target=1)
    return graph


def with_annolog(agents: dict[str, str]) -> Step:
    annolog = importlib.import_module("annolog")
    reasoner = annolog.Reasoner(board(agents), infer_edges=True).add_rules(text="\n".join(RULES))
    simulation = reasoner.simulate(keep_last=100)
    for agent, team in agents.items():
        simulation.add(f":{agent}", ":at", f":c{BASES[team]}")

    def step(actions: dict[str, str]) -> list[tuple[str, str]]:
        for agent, way in actions.items():
            simulation.add(f":{agent}", "a", f":goes_{way}")
        simulation.step()
        return [(row[0][1:], row[2][1:]) for row in simulation.match(None, ":at")]

    return step


def with_pyreason(agents: dict[str, str]) -> Step:
    pr = importlib.import_module("pyreason")
    pr.reset()
    pr.settings.verbose = pr.settings.store_interpretation_changes = False
    pr.load_graph(board(agents))
    for rule in RULES:
        pr.add_rule(pr.Rule(rule, infer_edges=rule.startswith("at")))
    # It schedules heads past its last step only when it reasons again, so its time 0 is idle.
    interpretation, at = pr.reason(timesteps=0), pr.label.Label("at")
    for agent, team in agents.items():
        pr.add_fact(pr.Fact(f"at({agent},c{BASES[team]})", agent, 1, 1))

    def step(actions: dict[str, str]) -> list[tuple[str, str]]:
        now = interpretation.time + 1
        for agent, way in actions.items():
            pr.add_fact(pr.Fact(f"goes_{way}({agent})", f"{agent}-{now}", now, now))
        pr.reason(timesteps=1, again=True, restart=False)
        # It would otherwise go through all earlier facts again at each step.
        for kind in "node", "edge":
            vars(pr.pyreason)[f"__{kind}_facts"].clear()
        worlds = interpretation.interpretations_edge
        return [edge for edge in interpretation.predicate_map_edge[at] if worlds[edge].world[at].lower == 1]

    return step


def play(make: Callable[[dict[str, str]], Step], team_size: int, steps: int) -> tuple[float, list[list[str]]]:
    """The median time of a step, and the cells of all steps."""
    agents = {f"{team}{number}": team for team in BASES for number in range(team_size)}
    step, rng, times, cells = make(agents), random.Random(1), [], []
    for _ in range(steps):
        actions, start = {agent: rng.choice(list(HEADINGS)) for agent in agents}, time.perf_counter()
        places = step(actions)
        times.append(time.perf_counter() - start)
        cells.append(sorted(map(" ".join, places)))
    return statistics.median(times), cells


def war_step(team_size: int, steps: int) -> float:
    game = importlib.import_module("annolog.gym").WarGame(agents=team_size, shooting=True)
    game.action_space.seed(1)
    actions = [game.action_space.sample() for _ in range(steps)]
    game.reset(seed=1)
    start = time.perf_counter()
    for action in actions:
        if any(game.step(action)[2:4]):
            game.reset()
    return (time.perf_counter() - start) / steps


def memory(steps: int) -> None:
    agents = {f"{team}{number}": team for team in BASES for number in range(5)}
    step, rng = with_annolog(agents), random.Random(1)
    for number in range(1, steps + 1):
        step({agent: rng.choice(list(HEADINGS)) for agent in agents})
        if number in (steps // 100, steps // 10, steps):
            print(f"Peak after {number:,} steps: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000:.1f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--steps", type=int, nargs="+", default=[50, 300], help="the lengths of the episodes")
    parser.add_argument("--memory", type=int, metavar="STEPS", help="measure memory over this many steps instead")
    parser.add_argument("--as-peer", type=int, help=argparse.SUPPRESS)
    given, peer = parser.parse_args(), os.environ.get("ANNOLOG_PYREASON")
    if given.memory:
        return memory(given.memory)
    if given.as_peer:
        return print(json.dumps(play(with_pyreason, given.as_peer, given.steps[0])))
    print("| Steps | Agents a team | annolog, µs | PyReason, µs | Times ours | War game, µs |\n|" + "--:|" * 6)
    for steps, size in itertools.product(given.steps, (1, 5, 20)):
        (ours, cells), theirs = sorted(play(with_annolog, size, steps) for _ in range(5))[2], float("nan")
        if peer:
            command = [peer, __file__, f"--as-peer={size}", f"--steps={steps}"]
            theirs, same = json.loads(subprocess.check_output(command, text=True).splitlines()[-1])
            if same != cells:
                sys.exit(f"with {size} agents a team, PyReason's are elsewhere")
        cost = f"{ours * 1e6:,.0f} | {theirs * 1e6:,.0f} | {theirs / ours:.0f}"
        print(f"| {steps} | {size} | {cost} | {war_step(size, 10 * steps) * 1e6:,.0f} |", flush=True)
    return None


if __name__ == "__main__":
    main()
