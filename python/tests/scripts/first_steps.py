"""A GraphML file, a delayed rule, frames by time, queries, and the rule trace."""

import networkx as nx

import annolog.pyreason as pr

town = nx.DiGraph()
town.add_edges_from([("Ines", "Omar"), ("Omar", "Pia"), ("Pia", "Quinn")], phones=1)
town.add_edges_from([("Ines", "choir"), ("Omar", "choir"), ("Pia", "choir"), ("Quinn", "chess")], member=1)
nx.write_graphml(town, "town.graphml")

pr.settings.atom_trace = True
pr.load_graphml("town.graphml")
pr.add_rule(pr.Rule("informed(y) <-1 informed(x), phones(x,y), member(x,c), member(y,c)", "rumour"))
pr.add_fact(pr.Fact("informed(Ines)", "source", 0, 3))
interpretation = pr.reason(timesteps=3)

for time, frame in enumerate(pr.filter_and_sort_nodes(interpretation, ["informed"])):
    print(time, frame.sort_values("component", ignore_index=True), sep="\n")
print(interpretation.get_dict()[2])
print(interpretation.get_dict()[0]["Pia"]["informed"], interpretation.time, pr.get_time())
for text in "informed(Pia)", "informed(Quinn)", "~informed(Pia)", "phones(Ines,Omar):[0.5,1]", "informed(Nobody)":
    print(pr.Query(text), interpretation.query(pr.Query(text)), interpretation.query(pr.Query(text), return_bool=False))
print(interpretation.get_final_num_ground_atoms(), interpretation.get_num_ground_atoms())
nodes, edges = pr.get_rule_trace(interpretation)
print(
    nodes.iloc[:, :10].to_csv(index=False),
    nodes[nodes["Time"] < 2].to_csv(index=False),
    list(edges.columns),
    len(edges),
)
