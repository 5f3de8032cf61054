"""PyReason 3.8.0's interface on annolog: `import annolog.pyreason as pr`."""

import importlib
from typing import Any

from . import interval, label, ruleset_filter
from .aliases import install
from .configuration import Settings as _Settings  # noqa: F401
from .configuration import reset_settings, settings
from .frames import filter_and_sort_edges, filter_and_sort_nodes, get_rule_trace, save_rule_trace
from .interpretation import Interpretation
from .loaders import add_fact_from_csv, add_fact_from_json, add_rule_from_csv, add_rule_from_json, add_rules_from_file
from .session import (
    add_annotation_function,
    add_closed_world_predicate,
    add_fact,
    add_head_function,
    add_inconsistent_predicate,
    add_rule,
    get_interpretation,
    get_logic_program,
    get_rules,
    get_time,
    load_graph,
    load_graphml,
    load_inconsistent_predicate_list,
    reason,
    reset,
    reset_rules,
)
from .syntax import Fact, Query, Rule, Threshold

__version__ = "3.8.0"
__all__ = [
    "Fact",
    "Interpretation",
    "Query",
    "Rule",
    "Threshold",
    "add_annotation_function",
    "add_closed_world_predicate",
    "add_fact",
    "add_fact_from_csv",
    "add_fact_from_json",
    "add_head_function",
    "add_inconsistent_predicate",
    "add_rule",
    "add_rule_from_csv",
    "add_rule_from_json",
    "add_rules_from_file",
    "filter_and_sort_edges",
    "filter_and_sort_nodes",
    "get_interpretation",
    "get_logic_program",
    "get_rule_trace",
    "get_rules",
    "get_time",
    "install",
    "interval",
    "label",
    "load_graph",
    "load_graphml",
    "load_inconsistent_predicate_list",
    "reason",
    "reset",
    "reset_rules",
    "reset_settings",
    "ruleset_filter",
    "save_rule_trace",
    "settings",
]


def __getattr__(name: str) -> Any:
    # These need PyTorch, which takes seconds to import.
    if name == "ModelInterfaceOptions" or ("LogicIntegrated" in name and name.endswith("Classifier")):
        try:
            return getattr(importlib.import_module(".classifiers", __name__), name)
        except ImportError as error:
            raise AttributeError(f"{name}: {error}") from error
    raise AttributeError(f"annolog.pyreason lacks {name}")
