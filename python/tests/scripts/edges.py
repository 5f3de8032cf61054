"""Inferred edges, labels on edges, static facts and heads, sorting, and ground rules."""

import networkx as nx

import annolog.pyreason as pr

air = nx.DiGraph()
air.add_edges_from([("LIS", "Lisbon"), ("OSL", "Oslo")], serves=1)
air.add_edge("LIS", "OSL", flight=1)
air.add_edge("OSL", "LIS", flight=0.5)
air.add_node("LIS", size="large", hub=0.9, closed=0)

pr.settings.allow_ground_rules = True
pr.load_graph(air)
pr.add_rule(pr.Rule("linked(c,d) <-1 flight(a,b), serves(a,c), serves(b,d)", "link", infer_edges=True))
pr.add_rule(pr.Rule("busy(a,b) : [0.6,0.8] <-1 flight(a,b) : [0.5,1], open(a)", "busy"))
pr.add_rule(pr.Rule("busy(a,b) : [0.7,0.9] <-1 flight(a,b), size-large(a)", "busier"))
pr.add_rule(pr.Rule("known(a) <-1 hub(a) : [0.8,1]", "fame", set_static=True))
pr.add_rule(pr.Rule("closed(a) <- size-large(a)", "frozen by its zero"))
pr.add_rule(pr.Rule("nordic(a) <- serves(a,Oslo), open(a)"))
pr.add_fact(pr.Fact("open(OSL)", static=True))
pr.add_fact(pr.Fact("late(LIS,OSL) : [0.2,0.4]", start_time=1, end_time=2))
interpretation = pr.reason(timesteps=2)

for options in {}, {"descending": False}, {"sort_by": "upper", "bound": pr.interval.closed(0.5, 1)}:
    print(pr.filter_and_sort_edges(interpretation, ["linked", "busy", "late"], **options)[2])
for time, components in interpretation.get_dict().items():
    print(time, sorted((str(key), sorted(labels.items())) for key, labels in components.items() if len(labels)))
print(sorted(interpretation.edges), list(interpretation.nodes), interpretation.query(pr.Query("known(LIS)")))
print([rule.get_rule_name() for rule in pr.get_rules()], pr.Fact("~late(a,b)", "n", 1, 2), pr.Fact("p(a)", static=True))
