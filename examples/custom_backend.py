"""A solver of your own. Run this file, or pass it to a command: --plugin custom_backend.py --set backend.name=myscip"""

import numpy as np
import pyscipopt

from gridhedge.backends import Highs
from gridhedge.core import Backend, Solution, Stop, register

STOPS = {
    "optimal": Stop.OPTIMAL,
    "gaplimit": Stop.OPTIMAL,
    "userinterrupt": Stop.LIMIT,
    "infeasible": Stop.INFEASIBLE,
    "unbounded": Stop.UNBOUNDED,
}


@register("backends", "myscip")
class MyScip(Backend):
    """SCIP for integer programs. Continuous ones, which need duals, go to HiGHS."""

    def solve(self, program, limits):
        if not program.integer.any():
            return Highs().solve(program, limits)
        model = pyscipopt.Model()
        model.hideOutput()
        # Strong dual reductions would leave SCIP unable to tell infeasible from unbounded.
        model.setParams({"limits/gap": limits.gap, "misc/catchctrlc": False, "misc/allowstrongdualreds": False})
        model.setSeparating(pyscipopt.SCIP_PARAMSETTING.OFF)
        columns = [
            model.addVar(lb=lower, ub=upper, obj=cost, vtype="I" if whole else "C")
            for lower, upper, cost, whole in zip(
                program.lower, program.upper, program.cost, program.integer, strict=True
            )
        ]
        model.addObjoffset(program.offset)
        for i, (lower, upper) in enumerate(zip(program.row_lower, program.row_upper, strict=True)):
            row = program.matrix[[i]]
            total = pyscipopt.quicksum(a * columns[j] for j, a in zip(row.indices, row.data, strict=True))
            model.addCons(pyscipopt.ExprCons(total, lhs=lower, rhs=upper))
        limits.deadline.watch(model.optimizeNogil, cancel=model.interruptSolve)
        stop = STOPS.get(model.getStatus(), Stop.FAILED)
        if stop not in (Stop.OPTIMAL, Stop.LIMIT) or not model.getNSols():
            return Solution(stop, message=model.getStatus())
        x = np.array([model.getVal(column) for column in columns])
        return Solution(stop, x, model.getObjVal(), model.getDualbound())


if __name__ == "__main__":
    from importlib.resources import files

    from gridhedge.backends import check_backend
    from gridhedge.studies import load_study

    check_backend(MyScip())
    settings = {"backend.name": "myscip", "uncertainty.confidence": 0.8}
    answer = load_study(str(files("gridhedge.examples") / "garver6"), settings).solve()
    print(answer.status, answer.plan, f"{answer.total_cost / 1e6:.2f} million")
