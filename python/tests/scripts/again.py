"""Convergence, persistence, overriding, reasoning again, changing the graph, and the resets."""

import networkx as nx

import annolog.pyreason as pr


def start(**settings):
    pr.reset()
    pr.reset_settings()
    for name, value in settings.items():
        setattr(pr.settings, name, value)
    pr.load_graph(nx.DiGraph([(f"d{n}", f"d{n + 1}", {"touches": 1}) for n in range(4)]))
    pr.add_rule(pr.Rule("down(y) <-1 down(x), touches(x,y)", "topple"))
    pr.add_fact(pr.Fact("down(d0)", "push", 0, 1))


def show(interpretation):
    print([sorted(frame["component"]) for frame in pr.filter_and_sort_nodes(interpretation, ["down"])])
    print(
        {time: [key for key, labels in own.items() if len(labels)] for time, own in interpretation.get_dict().items()}
    )


for settings, ending in [
    ({}, {}),
    ({}, {"timesteps": 20}),
    ({"persistent": True}, {}),
    ({"canonical": True}, {"convergence_threshold": 0}),
    ({}, {"convergence_threshold": 1}),
    ({"persistent": True}, {"convergence_bound_threshold": 0.5}),
    ({"verbose": False, "static_graph_facts": False}, {}),
    ({"verbose": False, "save_graph_attributes_to_trace": True}, {"timesteps": 1}),
]:
    start(**settings)
    show(pr.reason(**ending))

start(verbose=False)
pr.reason(timesteps=1)
pr.add_fact(pr.Fact("down(d1)", "second push", 2, 2))
show(pr.reason(timesteps=2, again=True, restart=False))
pr.add_fact(pr.Fact("down(d0)", "third push", 4, 4))
show(pr.reason(timesteps=2, again=True, restart=False))

start(verbose=False)
interpretation = pr.reason(timesteps=1)
interpretation.add_node("d9", ["down"])
pr.add_fact(pr.Fact("down(d2)", "second push", 0, 0))
show(pr.reason(timesteps=3, again=True))

start(verbose=False, update_mode="override", persistent=True)
pr.add_fact(pr.Fact("worn(d0) : [0.6,0.9]", "before", 0, 0))
pr.add_fact(pr.Fact("worn(d0) : [0.3,0.7]", "after", 1, 1))
print(pr.reason(timesteps=1).get_dict()[1]["d0"])
pr.reset_rules()
print(pr.get_rules())
