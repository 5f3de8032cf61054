"""Annotation functions with two and six arguments, weights, and a head function."""

import networkx as nx
import numpy as np

import annolog.pyreason as pr

try:
    from numba import njit
    from numba.typed import List
except ImportError:
    njit, List = (lambda function: function), list


@njit
def blend(annotations, weights):
    total = 0.0
    for place in range(len(annotations)):
        for bound in annotations[place]:
            total += bound.lower * weights[place]
    return np.round(total, 3), 1.0


@njit
def breadth(annotations, weights, nodes, edges, labels, variables):
    return (len(edges[0]) + len(nodes[1]) + len(variables[0])) / 10, 1.0


@njit
def first(groundings):
    return List([groundings[0][0]])


school = nx.DiGraph()
school.add_edge("Mo", "logic", grade=0.5)
school.add_edge("Mo", "maths", grade=0.25)
school.add_nodes_from(["logic", "maths"], core=1)

pr.settings.verbose = False
pr.load_graph(school)
pr.add_annotation_function(blend)
pr.add_annotation_function(breadth)
pr.add_head_function(first)
pr.add_rule(pr.Rule("score(s) : blend <- grade(s,c) : [0.1,1], keen(s) : [0.5,1]", weights=np.array([0.8, 0.25])))
pr.add_rule(pr.Rule("wide(s) : breadth <- grade(s,c) : [0.1,1], core(c)"))
pr.add_rule(pr.Rule("praised(first(s)) <- score(s) : [0.7,1]"))
pr.add_fact(pr.Fact("keen(Mo) : [0.6,1]"))
print(sorted(pr.reason(timesteps=1).get_dict()[0]["Mo"].items()))
