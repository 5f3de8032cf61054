"""The grid war game of the LAT logic paper. Its dynamics are in war.rq; this file sets the scene and rolls the dice."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import gymnasium

from ..answers import Explanation
from ..errors import InputError
from ..options import counts
from ..reasoner import Reasoner
from ..result import Result
from ..simulation import Pattern
from .environment import SteppedEnv
from .picture import Cell, Scene

HEADINGS = {"Up": (0, 1), "Down": (0, -1), "Left": (-1, 0), "Right": (1, 0)}
ACTIONS = (":wait", *(f":{verb}{heading}" for verb in ("move", "shoot") for heading in HEADINGS))
MOUNTAINS = ((2, 3), (3, 3), (2, 4), (3, 4), (4, 4), (4, 5))
SCORES = """:winning :points 250 . :losing :points -250 . :shooting :points 400 . :beingShot :points -200 .
:validAction :points -2 . :unsafeAction a :Fault ; :points -200 . :invalidAction a :Fault ; :points -10 ."""
OPPONENT_RESOLVE = 0.7
ABSENT = (-1, -1)
WATCHED: list[Pattern] = [[None, name, None] for name in (":stands", ":hangsOver", ":reward", ":beats")]


class WarGame(SteppedEnv):
    """Red, which you play, against blue. A team wins by reaching the other's base, or by shooting all its agents.

    - An action is an index of `ACTIONS`: wait, four moves and, with `shooting`, four shots. For several `agents` a
      team, give an array. The first `slow` of each team act every second step, and take two to move.
    - Each red agent sees its x and y, and those of the nearest enemy. With `shooting` it also sees the number of enemy
      bullets in flight, and the nearest one's x and y. What is absent is at (-1, -1).
    - `history` earlier observations follow the present one.
    - The reward is the team's. `info` has each agent's `rewards`, and the `winner`: "red", "blue", "draw" or None.
    """

    metadata = {"render_modes": ["rgb_array", "ansi"], "render_fps": 4}  # noqa: RUF012
    ACTIONS = ACTIONS

    def __init__(
        self,
        *,
        agents: int = 1,
        slow: int = 0,
        shooting: bool = False,
        ammunition: int = 3,
        size: int = 8,
        mountains: Iterable[Cell] = MOUNTAINS,
        history: int = 0,
        max_steps: int | None = 100,
        keep_last: int | None = 1000,
        render_mode: str | None = None,
    ) -> None:
        counts(slow=slow, ammunition=ammunition)
        bases, peaks = {"red": (size - 1, 0), "blue": (0, size - 1)}, {(x, y) for x, y in mountains}
        self._cells = {f":c{y * size + x}": (x, y) for y in range(size) for x in range(size)}
        if size < 2 or agents < max(1, slow) or not peaks <= set(self._cells.values()) - set(bases.values()):
            raise InputError(
                "a game needs an agent, no more slow ones than that, and its mountains on the map and off the bases"
            )
        self._scene = Scene(size, peaks, bases)
        self._teams = {team: [f":{team}{number + 1}" for number in range(agents)] for team in bases}
        self._shooting, self._choices = shooting, 9 if shooting else 5
        ammunition *= shooting
        data = "\n".join(["PREFIX : <http://example.org/war/>", SCORES, *self._map(), *self._forces(slow, ammunition)])
        rules = Path(__file__).with_name("war.rq")
        place = [(-1, size - 1)] * 2
        ranges = place * 2 + ([(0, max(1, agents * ammunition)), *place] if shooting else [])
        super().__init__(
            Reasoner().load(text=data).add_rules(rules),
            ranges * agents,
            history=history,
            max_steps=max_steps,
            keep_last=keep_last,
            render_mode=render_mode,
            options={"on_conflict": "fail"},
        )
        spaces = gymnasium.spaces
        self.action_space = (
            spaces.Discrete(self._choices) if agents == 1 else spaces.MultiDiscrete([self._choices] * agents)
        )

    def _map(self) -> Iterator[str]:
        names = {cell: name for name, cell in self._cells.items()}
        for (x, y), name in names.items():
            yield f"{name} :x {x} ; :y {y} {'; a :Mountain' if (x, y) in self._scene.mountains else ''} ."
            for heading, (dx, dy) in HEADINGS.items():
                if beyond := names.get((x + dx, y + dy)):
                    yield f"{name} :exit {name}{heading} . {name}{heading} :heading :{heading} ; :leadsTo {beyond} ."
        for team, rival in ("red", "blue"), ("blue", "red"):
            yield f":{team} :rival :{rival} ; :base {names[self._scene.bases[team]]} ."
        yield from (f"{action} :number {number} ." for number, action in enumerate(ACTIONS))
        yield from (f":move{heading} :moves :{heading} . :shoot{heading} :shoots :{heading} ." for heading in HEADINGS)

    def _forces(self, slow: int, ammunition: int) -> Iterator[str]:
        at_first = "{| <urn:annolog:until> 0 |}"
        for team, agents in self._teams.items():
            x, y = self._scene.bases[team]
            for number, agent in enumerate(agents):
                yield f"{agent} :team :{team} ; :was :c{y * self._scene.size + x} {at_first} ."
                yield f"{agent} :had {ammunition} {at_first} ."
                if number < slow:
                    yield f"{agent} a :Slow, :Resting {at_first} ."
                for serial in range(1, ammunition + 1):
                    yield f"{agent} :owns {agent}-bullet{serial} . {agent}-bullet{serial} :serial {serial} ."

    def _order(self, action: Any) -> None:
        for agent, choice in zip(self._teams["red"], action if len(self._teams["red"]) > 1 else [action], strict=True):
            self.simulation.add(agent, ":chooses", ACTIONS[choice])
        for agent in self._teams["blue"]:
            die, whim = self.np_random.random(), self.np_random.random()
            if die < OPPONENT_RESOLVE:
                self.simulation.add(agent, ":leans", "1" if whim < 0.5 else "-1")
            else:
                self.simulation.add(agent, ":chooses", ACTIONS[int(whim * self._choices)])

    def _advance(self, action: Any) -> tuple[list[float], float, bool, dict[str, Any]]:
        if action is not None:
            self._order(action)
        found: dict[str | None, dict[str, Any]] = {pattern[1]: {} for pattern in WATCHED}
        for subject, predicate, value, _, _ in self.simulation._step_and_match(WATCHED)[1]:
            found[predicate][subject] = value
        scene = self._scene
        scene.agents = {agent: self._cells[cell] for agent, cell in found[":stands"].items()}
        scene.bullets = {bullet: self._cells[cell] for bullet, cell in found[":hangsOver"].items()}
        rewards = [float(found[":reward"].get(agent, 0)) for agent in self._teams["red"]]
        winners = [team[1:] for team in found[":beats"]]
        winner = "draw" if len(winners) > 1 else next(iter(winners), None)
        return self._view(), sum(rewards), bool(winners), {"rewards": rewards, "winner": winner}

    def _view(self) -> list[float]:
        scene = self._scene
        enemies = [scene.agents[agent] for agent in self._teams["blue"] if agent in scene.agents]
        bullets = [cell for bullet, cell in scene.bullets.items() if bullet.startswith(":blue")]
        seen: list[float] = []
        for agent in self._teams["red"]:
            place = scene.agents.get(agent, ABSENT)
            seen += (*place, *nearest(place, enemies))
            if self._shooting:
                seen += (len(bullets), *nearest(place, bullets))
        return seen

    def explain(self, triple: Any, *, at: int | None = None, depth: int | None = None) -> Explanation:
        """Why something happened in this episode, or why not. The first action is step 1."""
        # A game without shooting or slow agents has idle rules, which are not worth a warning.
        return Result(self.simulation._native.result(), self.simulation._origin).explain(triple, at=at, depth=depth)

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        return self._scene.text() if self.render_mode == "ansi" else self._scene.picture()


def nearest(place: Cell, cells: list[Cell]) -> Cell:
    return min(cells, key=lambda cell: (abs(cell[0] - place[0]) + abs(cell[1] - place[1]), cell), default=ABSENT)
