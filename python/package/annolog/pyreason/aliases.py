"""Lets scripts keep their `import pyreason` lines."""

import importlib
import sys
from types import ModuleType
from typing import Any

from ..errors import InputError

# PyReason's modules under `pyreason.scripts`, and ours that have what they have.
SCRIPTS = {
    "components.label": "label",
    "facts.fact": "syntax",
    "interpretation.interpretation": "interpretation",
    "interval.interval": "interval",
    "learning.classification.classifier": "classifiers",
    "learning.classification.hf_classifier": "classifiers",
    "learning.classification.temporal_classifier": "classifiers",
    "learning.classification.yolo_classifier": "classifiers",
    "learning.utils.model_interface": "classifiers",
    "numba_wrapper.numba_types.interval_type": "interval",
    "numba_wrapper.numba_types.label_type": "label",
    "query.query": "syntax",
    "rules.rule": "syntax",
    "threshold.threshold": "syntax",
    "utils.filter_ruleset": "ruleset_filter",
}


class Alias(ModuleType):
    """It imports its module only once it is used, since the classifiers need PyTorch."""

    def __init__(self, name: str, target: str | None) -> None:
        super().__init__(name)
        self.__path__: list[str] = []
        self._target = target

    def __getattr__(self, name: str) -> Any:
        if self._target is None or (name.startswith("__") and name != "__all__"):
            raise AttributeError(f"annolog.pyreason lacks {self.__name__}.{name}")
        module = importlib.import_module(f".{self._target}", __package__)
        return [own for own in vars(module) if own[0] != "_"] if name == "__all__" else getattr(module, name)


def install() -> None:
    """From now on, in this process, `import pyreason` gives this package, with the paths under `pyreason.scripts`."""
    package = sys.modules[__name__.rpartition(".")[0]]
    if sys.modules.setdefault("pyreason", package) is not package:
        raise InputError("PyReason itself has been imported already; call install before that")
    modules: dict[str, ModuleType] = {"pyreason.pyreason": package}
    for path, target in SCRIPTS.items():
        name = "pyreason"
        for part in f"scripts.{path}".split("."):
            name += f".{part}"
            modules.setdefault(name, Alias(name, target if name.endswith(f".{path}") else None))
    for name, module in modules.items():
        parent, _, own = name.rpartition(".")
        setattr(sys.modules[parent], own, sys.modules.setdefault(name, module))
