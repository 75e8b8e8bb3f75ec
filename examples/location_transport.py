"""Robust location and transport (Zeng and Zhao, 2013), as a PuLP model. Its optimum is 33680."""

from pulp import LpProblem, lpDot, lpSum

from gridhedge.studies import assess, load_study

model, three = LpProblem("location"), range(3)
opened = model.add_variable_matrix("open", three, cat="Binary")
capacity = model.add_variable_matrix("capacity", three, lowBound=0)
ship = model.add_variable_matrix("ship", (three, three), lowBound=0)
demand = [model.add_variable(f"demand_{j}", mean, mean) for j, mean in enumerate([226, 294, 240])]
transport = [[22, 33, 24], [33, 23, 30], [20, 25, 27]]
model += lpDot([400, 414, 326], opened) + lpDot([18, 25, 20], capacity) + lpDot(transport, ship)
for i in three:
    model += capacity[i] <= 800 * opened[i], f"site_{i}"
    model += lpSum(ship[i]) <= capacity[i], f"supply_{i}"
    model += lpSum(row[i] for row in ship) >= demand[i], f"customer_{i}"

# Each demand lies within 20 of its mean, but they are not all high at once.
limits = [lpSum(demand) <= 772, demand[0] + demand[1] <= 528]
surges = {"set": "polyhedron", "beta": 2, "constraints": limits, "groups": [{"members": demand, "std": 10}]}
study = {"problem": {"model": model, "first_stage": [opened, capacity]}, "uncertainty": surges}
answer = load_study(study, {"solve.certify": True}).solve()
print(answer, f"is feasible in {1 - assess(answer, 2000).infeasible_probability.value:.0%} of samples")
