"""Logic as a simulator: Gymnasium environments whose dynamics are rules."""

from ..errors import require
from .environment import LogicEnv
from .war import WarGame

__all__ = ["LogicEnv", "WarGame"]

require("gymnasium").register("annolog/WarGame-v0", entry_point="annolog.gym:WarGame")
