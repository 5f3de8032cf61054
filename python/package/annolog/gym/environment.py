"""An environment on a simulation, in which an action is a set of facts."""

from collections import deque
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ..answers import Explanation
from ..errors import InputError, require
from ..options import RunOptions, counts
from ..reasoner import Reasoner
from ..table import Table

if TYPE_CHECKING:
    import gymnasium
    import numpy as np
    from numpy.typing import NDArray
    from typing_extensions import Unpack

    Observation = NDArray[np.float32]
else:
    gymnasium, np = require("gymnasium"), require("numpy")
    Observation = np.ndarray

Triple = tuple[Any, Any, Any]
LARGEST = float(np.finfo(np.float32).max)


class SteppedEnv(gymnasium.Env[Observation, Any]):
    """Episodes, history and explanations. A subclass says what one step takes and gives."""

    def __init__(
        self,
        reasoner: Reasoner,
        ranges: Sequence[tuple[float, float]],
        *,
        history: int,
        max_steps: int | None,
        keep_last: int | None,
        render_mode: str | None,
        options: RunOptions,
    ) -> None:
        counts(history=history, max_steps=max_steps)
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise InputError(f"render_mode is one of {', '.join(self.metadata['render_modes'])}, not {render_mode!r}")
        self.simulation = reasoner.simulate(keep_last=keep_last, **options)
        self.max_steps, self.render_mode = max_steps, render_mode
        lows, highs = np.array([*ranges] * (history + 1), np.float32).reshape(-1, 2).T
        self.observation_space = gymnasium.spaces.Box(lows, highs)
        self._frames: deque[list[float]] = deque(maxlen=history + 1)
        self._depth = history + 1

    def _advance(self, action: Any) -> tuple[list[float], float, bool, dict[str, Any]]:
        """Runs a step, and gives what is seen, the reward, whether it is over, and more. Step 0 has no action."""
        raise NotImplementedError

    def _observation(self) -> Observation:
        return np.array([value for frame in self._frames for value in frame], np.float32)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        self.simulation.reset()
        frame, _, _, info = self._advance(None)
        self._frames.extend([frame] * self._depth)
        return self._observation(), info

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if not self._frames:
            raise gymnasium.error.ResetNeeded("call reset before the first step")
        if not self.action_space.contains(action):
            raise InputError(f"{action!r} is not an action of {self.action_space}")
        frame, reward, is_over, info = self._advance(action)
        self._frames.appendleft(frame)
        is_late = self.max_steps is not None and self.simulation.next_step > self.max_steps
        return self._observation(), reward, is_over, is_late and not is_over, info

    def events(self) -> Table:
        """What changed in the last step."""
        return self.simulation.changes()

    def explain(self, triple: Any, *, at: int | None = None, depth: int | None = None) -> Explanation:
        """Why something happened in this episode, or why not. The first action is step 1."""
        return self.simulation.explain(triple, at=at, depth=depth)


class LogicEnv(SteppedEnv):
    """An environment from any graph and rules. Triples are three terms each, as `Simulation.add` takes them.

    - `actions`: for each action, the triples that are true at its step.
    - `observations`: a triple gives its lower and upper bound. A subject and a predicate give their one number, or 0.
    - `rewards`: what each triple pays, times its lower bound.
    - `ends`: the episode is over when one of these is true.
    - `history`: how many earlier observations follow the present one.
    """

    metadata = {"render_modes": ["ansi"], "render_fps": 4}  # noqa: RUF012

    def __init__(
        self,
        reasoner: Reasoner,
        *,
        actions: Sequence[Sequence[Triple]],
        observations: Sequence[Triple | tuple[Any, Any]],
        rewards: Mapping[Triple, float],
        ends: Sequence[Triple] = (),
        history: int = 0,
        max_steps: int | None = None,
        keep_last: int | None = 1000,
        render_mode: str | None = None,
        **options: "Unpack[RunOptions]",
    ) -> None:
        ranges = [
            own for seen in observations for own in ([(0.0, 1.0)] * 2 if len(seen) == 3 else [(-LARGEST, LARGEST)])
        ]
        super().__init__(
            reasoner,
            ranges,
            history=history,
            max_steps=max_steps,
            keep_last=keep_last,
            render_mode=render_mode,
            options=options,
        )
        if not actions or any(isinstance(fact, str) or len(fact) != 3 for facts in actions for fact in facts):
            raise InputError("actions is a list with a list of triples for each action")
        self.action_space = gymnasium.spaces.Discrete(len(actions))
        self._actions, self._observations, self._rewards, self._ends = actions, observations, rewards, ends

    def _advance(self, action: Any) -> tuple[list[float], float, bool, dict[str, Any]]:
        simulation = self.simulation
        for triple in () if action is None else self._actions[action]:
            simulation.add(*triple)
        simulation.step()
        frame = [value for seen in self._observations for value in self._read(seen)]
        reward = sum(points * simulation.bound(*triple).lower for triple, points in self._rewards.items())
        return frame, float(reward), any(simulation.bound(*triple).lower == 1 for triple in self._ends), {}

    def _read(self, seen: tuple[Any, ...]) -> Sequence[float]:
        if len(seen) == 3:
            return self.simulation.bound(*seen)
        values = [row[2] for row in self.simulation.match(*seen) if row[3] == 1]
        if len(values) > 1 or not all(isinstance(value, int | float) for value in values):
            raise InputError(f"{seen[0]} {seen[1]} is observed as one number, but has {values}")
        return values or [0]

    def render(self) -> Any:
        return repr(self.events()) if self.render_mode == "ansi" else None
