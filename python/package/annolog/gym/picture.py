"""The war game's board, as pixels and as text."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Cell = tuple[int, int]
PIXELS = 48
TEAM_COLOURS = {"red": (200, 45, 45), "blue": (35, 95, 200)}
BASE_COLOURS = {"red": (250, 205, 200), "blue": (200, 220, 250)}
GROUND, LINE, ROCK = (250, 250, 246), (210, 210, 205), (60, 60, 65)


def team_of(name: str) -> str:
    return "red" if name.startswith(":red") else "blue"


@dataclass
class Scene:
    size: int
    mountains: set[Cell]
    bases: dict[str, Cell]
    agents: dict[str, Cell] = field(default_factory=dict)
    bullets: dict[str, Cell] = field(default_factory=dict)

    def text(self) -> str:
        """Agents are R and B, bases r and b, mountains ^ and bullets *."""
        marks = {cell: team[0] for team, cell in self.bases.items()} | dict.fromkeys(self.mountains, "^")
        marks |= dict.fromkeys(self.bullets.values(), "*")
        marks |= {cell: team_of(agent)[0].upper() for agent, cell in self.agents.items()}
        rows = (" ".join(marks.get((x, y), ".") for x in range(self.size)) for y in reversed(range(self.size)))
        return "\n".join(rows)

    def picture(self) -> NDArray[np.uint8]:
        image = np.full((self.size * PIXELS, self.size * PIXELS, 3), GROUND, np.uint8)
        down, across = (np.mgrid[:PIXELS, :PIXELS] + 0.5) / PIXELS - 0.5

        def paint(cell: Cell, shape: NDArray[np.bool_], colour: tuple[int, int, int]) -> None:
            top, left = (self.size - 1 - cell[1]) * PIXELS, cell[0] * PIXELS
            image[top : top + PIXELS, left : left + PIXELS][shape] = colour

        for team, cell in self.bases.items():
            paint(cell, abs(across) < 1, BASE_COLOURS[team])
        for cell in self.mountains:
            paint(cell, (down < 0.36) & (abs(across) < (down + 0.36) * 0.55), ROCK)
        for things, radius, height in (self.agents, 0.22, 0.06), (self.bullets, 0.08, -0.32):
            for name, cell in things.items():
                # The teams keep to their own sides of a cell, so that both show when they share it.
                side = 0.16 if team_of(name) == "red" else -0.16
                paint(cell, np.hypot(down - height, across - side) < radius, TEAM_COLOURS[team_of(name)])
        image[::PIXELS] = image[:, ::PIXELS] = image[-1] = image[:, -1] = LINE
        return image
