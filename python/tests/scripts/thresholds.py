"""Thresholds, forall, and rules that run within one step."""

import networkx as nx

import annolog.pyreason as pr

board = nx.DiGraph()
board.add_edges_from([(member, "budget") for member in ("Ada", "Bo", "Cy", "Di")], reviews=1)
ANY = pr.Threshold("greater_equal", ("number", "total"), 1)

pr.settings.verbose = False
pr.settings.atom_trace = True
pr.load_graph(board)
for label, threshold in [
    ("unanimous", pr.Threshold("greater_equal", ("percent", "total"), 100)),
    ("majority", pr.Threshold("greater", ("percent", "total"), 50)),
    ("seconded", pr.Threshold("greater_equal", ("number", "total"), 2)),
]:
    pr.add_rule(pr.Rule(f"{label}(p) <- reviews(m,p), agrees(m)", label, custom_thresholds=[ANY, threshold]))
pr.add_rule(pr.Rule("passed(p) <- reviews(m,p), forall(agrees(m))", "all"))
pr.add_rule(pr.Rule("funded(p) : [0.8,1] <- passed(p)", "funding"))
for time, member in enumerate(["Ada", "Bo", "Cy", "Di"]):
    pr.add_fact(pr.Fact(f"agrees({member})", f"vote-{member}", time, 3))
interpretation = pr.reason(timesteps=3)

for frame in pr.filter_and_sort_nodes(interpretation, ["seconded", "majority", "unanimous", "funded"]):
    print(frame)
trace = pr.get_rule_trace(interpretation)[0]
print(trace.iloc[:, :9].to_csv(index=False))
print([sorted(members) for members in trace[trace["Label"] == "majority"]["Clause-2"]])
