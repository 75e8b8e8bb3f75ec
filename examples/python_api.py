"""Solve a bundled study, then price another plan under the same uncertainty."""

from importlib.resources import files

from gridhedge.studies import load_study

study = load_study(str(files("gridhedge.examples") / "garver6"), {"uncertainty.confidence": 0.9})
answer = study.solve()
print(answer.status, answer.plan)
print(f"total {answer.total_cost / 1e6:.2f} million, and no plan costs less than {answer.lower_bound / 1e6:.2f}")

cheaper = study.evaluate({"2-6": 2, "3-5": 1, "4-6": 2})
print(
    f"a cheaper plan totals {cheaper.total_cost / 1e6:.2f} million, and sheds {sum(cheaper.shedding.values()):.1f} MW"
)
