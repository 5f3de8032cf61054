import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import annolog
from annolog.gym import LogicEnv, WarGame

WAIT, UP, DOWN, LEFT, RIGHT, SHOOT_UP = range(6)
STRIDES = {UP: (0, 1), DOWN: (0, -1), LEFT: (-1, 0), RIGHT: (1, 0)}
MOUNTAINS = {26, 27, 34, 35, 36, 44}
ADVANCED = {"agents": 2, "slow": 1, "shooting": True}


def pairs(game, predicate):
    return {row[0]: row[2] for row in game.simulation.match(None, predicate)}


@pytest.fixture
def thermostat(reasoner):
    rules = """CONSTRUCT { :room :degrees ?now ; :had ?now {| an:after 1 |} }
        WHERE { :room :had ?d BIND(?d + IF(EXISTS { :heater a :On }, 2, -1) AS ?now) }
        CONSTRUCT { :room a :Warm } WHERE { :room :degrees ?d FILTER(?d >= 20) }"""
    warm = (":room", "a", ":Warm")
    return LogicEnv(
        reasoner(":room :had 18 {| an:until 0 |} .", rules),
        actions=[[], [(":heater", "a", ":On")]],
        observations=[(":room", ":degrees"), warm],
        rewards={warm: 10, (":heater", "a", ":On"): -1},
        ends=[warm],
        history=1,
        max_steps=3,
        render_mode="ansi",
    )


def test_any_rules_make_an_environment(thermostat):
    check_env(thermostat, skip_render_check=True)
    assert list(thermostat.reset()[0]) == [17, 0, 1] * 2
    assert thermostat.step(1)[1:4] == (-1, False, False)
    seen, *outcome, _ = thermostat.step(1)
    assert list(seen) == [21, 1, 1, 19, 0, 1] and outcome == [9, True, False]
    assert ":heater a :On" in str(thermostat.explain(":room a :Warm")) and ":Warm" in thermostat.render()
    thermostat.reset()
    assert [thermostat.step(0)[3] for _ in range(3)] == [False, False, True]
    with pytest.raises(annolog.InputError):
        thermostat.step(-1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("options", [{}, {"shooting": True}, {**ADVANCED, "history": 1}])
def test_gymnasium_accepts_the_war_game(options):
    check_env(gymnasium.make("annolog/WarGame-v0", render_mode="rgb_array", **options).unwrapped)


class Referee:
    """The game in plain Python. It is told what each agent chose."""

    def __init__(self):
        self.places = {":red1": (7, 0), ":red2": (7, 0), ":blue1": (0, 7), ":blue2": (0, 7)}
        self.ammunition, self.under_way, self.bullets, self.time = dict.fromkeys(self.places, 3), {}, [], 0

    @staticmethod
    def beyond(place, way):
        x, y = np.add(place, STRIDES[way])
        return (x, y) if 0 <= x < 8 and 0 <= y < 8 and 8 * y + x not in MOUNTAINS else None

    def step(self, choices):
        self.time += 1
        rewards, before = dict.fromkeys(self.ammunition, 0), dict(self.places)
        self.places |= {agent: place for agent, place in self.under_way.items() if agent in before}
        self.under_way = {}
        for agent, choice in choices.items():
            is_slow = agent.endswith("1")
            if agent not in before or (is_slow and self.time % 2 == 0):
                continue
            rewards[agent] = -2
            if choice in STRIDES and (goal := self.beyond(before[agent], choice)):
                (self.under_way if is_slow else self.places)[agent] = goal
            elif choice in STRIDES:
                rewards[agent] = -200
            elif choice != WAIT and self.ammunition[agent]:
                self.ammunition[agent] -= 1
                self.bullets.append((agent, before[agent], choice - 4))
            elif choice != WAIT:
                rewards[agent] = -10
        flying, dead = [], set()
        for owner, start, way in self.bullets:
            if cell := self.beyond(start, way):
                enemies = (own for own in before if own[:2] != owner[:2])
                victims = {
                    own
                    for own in enemies
                    if self.places[own] == cell or (before[own], self.places[own]) == (cell, start)
                }
                rewards[owner] += 400 * len(victims)
                dead |= victims
                flying += [] if victims else [(owner, cell, way)]
        self.bullets, self.places = flying, {own: place for own, place in self.places.items() if own not in dead}
        held = {team: [place for own, place in self.places.items() if own.startswith(team)] for team in (":r", ":b")}
        red, blue = (0, 7) in held[":r"] or not held[":b"], (7, 0) in held[":b"] or not held[":r"]
        return [rewards[own] - 200 * (own in dead) + 250 * (red - blue) for own in (":red1", ":red2")], red or blue


def test_ten_thousand_random_steps_are_safe_and_agree_with_plain_python():
    game, referee, rewards = WarGame(**ADVANCED), Referee(), set()
    game.reset(seed=1)
    game.action_space.seed(1)
    for _ in range(10_000):
        _, _, is_over, is_late, info = game.step(game.action_space.sample())
        assert not MOUNTAINS & {int(cell[2:]) for cell in pairs(game, ":at").values()}
        assert all(referee.ammunition[agent] > 0 for agent in pairs(game, ":fires"))
        choices = {agent: WarGame.ACTIONS.index(name) for agent, name in pairs(game, ":chooses").items()}
        assert (info["rewards"], is_over) == referee.step(choices)
        assert pairs(game, ":stands") == {agent: f":c{8 * y + x}" for agent, (x, y) in referee.places.items()}
        rewards.update(info["rewards"])
        if is_over or is_late:
            referee = Referee()
            game.reset()
    assert {-2, -10, -200, 398, -202, -252} <= rewards


def test_the_opponent_nears_the_base_as_often_as_the_paper_says():
    game, nearer = WarGame(), []
    for seed in range(1000):
        game.reset(seed=seed)
        nearer.append(tuple(game.step(WAIT)[0][2:]))
    # Seven in ten by resolve, and two of five random actions.
    assert [nearer.count(cell) / 1000 for cell in [(1, 7), (0, 6)]] == pytest.approx([0.41, 0.41], abs=0.05)


def test_the_opponent_shoots_what_it_sees():
    game, shots = WarGame(shooting=True, size=2, mountains=[]), 0
    for seed in range(200):
        game.reset(seed=seed)
        if not game.step(LEFT)[2] and pairs(game, ":stands") == {":red1": ":c0", ":blue1": ":c2"}:
            game.step(WAIT)
            assert ":blue1" not in pairs(game, ":leans") or pairs(game, ":chooses")[":blue1"] == ":shootDown"
            shots += ":blue1" in pairs(game, ":fires")
    assert shots > 10


def test_an_event_is_explained_and_the_board_is_drawn():
    game = WarGame(render_mode="rgb_array")
    game.reset(seed=0)
    assert game.step(DOWN)[1] == -200
    assert (":red1", ":earns", ":unsafeAction") in [row[:3] for row in game.events()]
    assert "by rule shield" in str(game.explain(":red1 :earns :unsafeAction"))
    red, green, blue = game.render()[-22, -16]
    assert red > 150 > max(green, blue)
