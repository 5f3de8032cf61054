"""Trains red in the war game by deep Q-learning, and plays it against the paper's opponent.

python train.py basic      one agent a team, no shooting
python train.py history    two agents a team, one slow, with shooting; without and with the last observation
"""

import argparse
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from annolog.gym import WarGame

Array = NDArray[Any]
Policy = Callable[[Array], Array]
HIDDEN, BATCH, MEMORY, DISCOUNT, RATE, REWARD_SCALE = 128, 64, 100_000, 0.97, 5e-4, 250
STEPS_PER_UPDATE, STEPS_PER_TARGET, CHECKPOINTS, LONGEST_WHIM = 2, 1000, 10, 7
# An observed number is from -1 to 7.
VALUES = 9


class Network:
    """One hidden layer, trained with Adam on the smooth L1 loss."""

    def __init__(self, inputs: int, outputs: int, rng: np.random.Generator) -> None:
        shapes = [(inputs, HIDDEN), (HIDDEN,), (HIDDEN, outputs), (outputs,)]
        self.weights = [rng.normal(0, 0.1 * (len(shape) - 1), shape).astype(np.float32) for shape in shapes]
        self.moments = [(np.zeros_like(own), np.zeros_like(own)) for own in self.weights]
        self.updates = 0

    def learn(self, seen: Array, actions: Array, targets: Array) -> None:
        hidden, values = forward(self.weights, seen)
        outer, rows = np.zeros_like(values), np.arange(len(seen))
        outer[rows, actions] = np.clip(values[rows, actions] - targets, -1, 1) / len(seen)
        inner = outer @ self.weights[2].T * (hidden > 0)
        gradients = [seen.T @ inner, inner.sum(0), hidden.T @ outer, outer.sum(0)]
        self.updates += 1
        rate = RATE * (1 - 0.999**self.updates) ** 0.5 / (1 - 0.9**self.updates)
        for weight, (mean, square), gradient in zip(self.weights, self.moments, gradients, strict=True):
            # The tiny terms keep unused moments from becoming denormal numbers, which are slow.
            mean += 0.1 * (gradient - mean) + 1e-20
            square += 0.001 * (gradient**2 - square) + 1e-20
            weight -= rate * mean / (np.sqrt(square) + 1e-8)


def forward(weights: list[Array], seen: Array) -> tuple[Array, Array]:
    hidden = np.maximum(seen @ weights[0] + weights[1], 0)
    return hidden, hidden @ weights[2] + weights[3]


class Team:
    """The game as each red agent sees it. They share one policy, and know which of them they are."""

    def __init__(self, agents: int = 1, history: int = 0, **more: Any) -> None:
        self.game = WarGame(agents=agents, history=history, max_steps=60, keep_last=None, **more)
        self.agents, self.frames, self.actions = agents, history + 1, 9 if more.get("shooting") else 5

    def views(self, observation: Array) -> Array:
        own = observation.reshape(self.frames, self.agents, -1).swapaxes(0, 1).reshape(self.agents, -1)
        return np.column_stack([own + 1, np.arange(self.agents)]).astype(np.int8)

    def reset(self, seed: int | None = None) -> Array:
        return self.views(self.game.reset(seed=seed)[0])

    def step(self, actions: Array) -> tuple[Array, bool, bool, dict[str, Any]]:
        observation, _, is_over, is_late, info = self.game.step(actions if self.agents > 1 else int(actions[0]))
        return self.views(observation), is_over, is_late, info

    def win_rate(self, policy: Policy, games: int, seed: int) -> float:
        wins = 0
        for game in range(games):
            views, is_over, is_late = self.reset(seed + game), False, False
            while not (is_over or is_late):
                views, is_over, is_late, info = self.step(policy(views))
            wins += info["winner"] == "red"
        return wins / games


def one_hot(views: Array) -> Array:
    codes: Array = np.eye(VALUES, dtype=np.float32)[views]
    return codes.reshape(len(views), -1)


def greedy(weights: list[Array]) -> Policy:
    return lambda views: forward(weights, one_hot(views))[1].argmax(1)


def train(team: Team, steps: int, trials: int, seed: int) -> Policy:
    """Gives the checkpoint that does best in `trials` games."""
    rng, views = np.random.default_rng(seed), team.reset(seed)
    network = Network(views.shape[1] * VALUES, team.actions, rng)
    view = (np.int8, views.shape[1:])
    memory = np.zeros(MEMORY, [("view", *view), ("action", int), ("reward", float), ("next", *view), ("goes_on", bool)])
    stored, checkpoints = 0, []
    whims = left = np.zeros(team.agents, int)
    for step in range(steps):
        if step % STEPS_PER_TARGET == 0:
            target = [own.copy() for own in network.weights]
        # An exploring agent keeps to its random action for some steps, or it would seldom get far from its base.
        starts = (left <= 0) & (rng.random(team.agents) < max(0.01, 0.4 - step / steps))
        whims = np.where(starts, rng.integers(team.actions, size=team.agents), whims)
        left = np.where(starts, rng.integers(1, LONGEST_WHIM + 1, size=team.agents), left - 1)
        actions = np.where(left > 0, whims, greedy(network.weights)(views))
        following, is_over, is_late, info = team.step(actions)
        for agent in np.flatnonzero(views[:, 0]):
            goes_on = not is_over and following[agent, 0] > 0
            reward = info["rewards"][agent] / REWARD_SCALE
            memory[stored % MEMORY] = views[agent], actions[agent], reward, following[agent], goes_on
            stored += 1
        views = team.reset() if is_over or is_late else following
        if step % STEPS_PER_UPDATE == 0 and stored >= BATCH:
            batch = memory[rng.integers(min(stored, MEMORY), size=BATCH)]
            # Double Q-learning: one network picks the next action, and the other values it.
            best = greedy(network.weights)(batch["next"])
            future = forward(target, one_hot(batch["next"]))[1][np.arange(BATCH), best] * batch["goes_on"]
            network.learn(one_hot(batch["view"]), batch["action"], batch["reward"] + DISCOUNT * future)
        if (step + 1) % max(1, steps // CHECKPOINTS) == 0:
            checkpoints.append(greedy([own.copy() for own in network.weights]))
    return max(checkpoints, key=lambda policy: team.win_rate(policy, trials, seed=1_000_000))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("game", choices=["basic", "history"])
    parser.add_argument("--steps", type=int, default=150_000, help="of training, for each policy")
    parser.add_argument("--games", type=int, default=500, help="for each win rate")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    advanced: dict[str, Any] = {"agents": 2, "slow": 1, "shooting": True}
    teams = {"trained": Team()}
    if given.game == "history":
        teams = {"without history": Team(**advanced), "with history": Team(history=1, **advanced)}
    first, rng = next(iter(teams.values())), np.random.default_rng(given.seed)
    # These games are not the ones that chose the checkpoint.
    rate = first.win_rate(lambda views: rng.integers(first.actions, size=len(views)), given.games, seed=2_000_000)
    print(f"random: {rate:.1%}", flush=True)
    for name, team in teams.items():
        policy = train(team, given.steps, max(1, given.games // 5), given.seed)
        print(f"{name}: {team.win_rate(policy, given.games, seed=2_000_000):.1%}", flush=True)


if __name__ == "__main__":
    main()
