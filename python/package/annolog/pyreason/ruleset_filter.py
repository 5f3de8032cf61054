"""The rules that queries depend on."""

from collections.abc import Sequence

from .syntax import Query, Rule


def filter_ruleset(
    queries: Sequence[Query], rules: Sequence[Rule], complements: Sequence[tuple[str, str]] = ()
) -> list[Rule]:
    """They keep their order."""
    labels: set[str] = set()
    more = {str(query.get_predicate()) for query in queries}
    while more - labels:
        labels |= more
        more = {label for rule in rules if rule.get_target() in labels for label in rule._labels}
        more |= {label for pair in complements if labels & set(pair) for label in pair}
    return [rule for rule in rules if rule.get_target() in labels]
