"""Inconsistent predicates, a conflict, and a closed world."""

from pathlib import Path

import networkx as nx

import annolog.pyreason as pr

Path("ipl.yaml").write_text("ipl:\n  - [wet, dry]\n")
pr.settings.verbose = False
pr.settings.atom_trace = True
pr.load_graph(nx.DiGraph([("lawn", "path", {"beside": 1}), ("path", "shed", {"beside": 1})]))
pr.load_inconsistent_predicate_list("ipl.yaml")
pr.add_inconsistent_predicate("lit", "dark")
pr.add_closed_world_predicate("roofed")
pr.add_rule(pr.Rule("wet(y) : [0.75,1] <-1 wet(x), beside(x,y), ~roofed(y)", "runoff"))
pr.add_fact(pr.Fact("wet(lawn)", "rain", 0, 1))
pr.add_fact(pr.Fact("roofed(shed)", "roof", static=True))
interpretation = pr.reason(timesteps=1)
print(pr.get_rule_trace(interpretation)[0].iloc[:, :9].to_csv(index=False))
print(interpretation.get_dict()[1])

pr.reset()
pr.load_graph(nx.DiGraph([("shed", "path")]))
pr.add_rule(pr.Rule("used(x) <-1 lit(x)"))
pr.add_fact(pr.Fact("lit(shed)", "lamp"))
pr.add_fact(pr.Fact("dark(shed)", "night"))
interpretation = pr.reason(timesteps=1)
print(sorted(interpretation.get_dict()[0]["shed"].items()), interpretation.query(pr.Query("used(shed)")))
print(pr.get_rule_trace(interpretation)[0]["Consistent"].all())
