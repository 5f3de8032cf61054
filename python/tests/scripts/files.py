"""Rules and facts from text, CSV and JSON, bad entries, queries that choose rules, and the trace's files."""

import json
from pathlib import Path

import networkx as nx

import annolog.pyreason as pr

Path("rules.txt").write_text("# Pipes\nleaks(x) <- cracked(x) : [0.5,1]\n\nnot a rule\n")
Path("rules.csv").write_text('rule_text,name,infer_edges,set_static\n"damp(y) <-1 leaks(x), above(x,y)",drip,,no\n')
two = {"quantifier": "greater_equal", "quantifier_type": ["number", "total"], "thresh": 2}
Path("rules.json").write_text(
    json.dumps([{"rule_text": "flooded(y) <-1 above(x,y), leaks(x)", "name": "flood", "custom_thresholds": {"1": two}}])
)
Path("facts.csv").write_text(
    '"cracked(sink) : [0.5,0.9]",survey,0,1,False\n,empty,0,0,False\nold(cellar),age,0,0,yes\n'
)
Path("facts.json").write_text(json.dumps([{"fact_text": "cracked(bath)", "start_time": 1, "end_time": 1}, 7]))
nx.write_graphml(nx.DiGraph([("cellar", room, {"above": 1}) for room in ("sink", "bath")]), "house.graphml")

for queries in None, [pr.Query("damp(cellar)")]:
    pr.reset()
    pr.settings.reverse_digraph = True
    pr.load_graphml("house.graphml")
    pr.add_rules_from_file("rules.txt")
    pr.add_rule_from_csv("rules.csv")
    pr.add_rule_from_json("rules.json")
    pr.add_fact_from_csv("facts.csv", raise_errors=False)
    pr.add_fact_from_json("facts.json", raise_errors=False)
    interpretation = pr.reason(queries=queries)
    print([sorted(own["cellar"].items()) for own in interpretation.get_dict().values()])

pr.save_rule_trace(interpretation)
print([sorted(path.read_text().splitlines()) for path in sorted(Path().glob("rule_trace_*.csv"))])
for attempt in [
    lambda: pr.add_fact_from_csv("facts.csv"),
    lambda: pr.add_fact_from_json("facts.json"),
    lambda: pr.add_rules_from_file("rules.txt", raise_errors=True),
    lambda: pr.add_rule_from_json("missing.json"),
    lambda: pr.Fact("p(a) : [0.9,0.1]"),
    lambda: pr.Rule("p(x) <- q(x"),
    lambda: pr.Threshold("most", ("number", "total"), 1),
    lambda: setattr(pr.settings, "verbose", "yes"),
]:
    try:
        attempt()
    except (ValueError, TypeError, FileNotFoundError) as error:
        print([isinstance(error, kind) for kind in (ValueError, TypeError, FileNotFoundError)])
