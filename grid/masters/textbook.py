"""The paper's master: a full copy of the network for each scenario, with big-M rows for the candidates."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from attrs import evolve

from ...core.arrays import Floats, Sparse, beside, diagonal, stacked, zeros
from ...core.backend import Backend, Limits
from ...core.deadline import Deadline
from ...core.problem import Incumbent, Master, Proposal
from ...core.programs.linear import LinearProgram
from ...core.programs.scaling import rescaled
from ...core.twostage import extensive_form, proposal
from ..formulation import dispatch_model, with_circuits
from ..network import Network, Parameter
from .big_m import candidate_limits, supply_ranges
from .circuits import Circuits, excluding


class TextbookMaster(Master):
    def __init__(
        self, network: Network, parameters: Sequence[Parameter], circuits: Circuits, hours: float, backend: Backend
    ) -> None:
        self.network, self.circuits, self.hours, self.backend = network, circuits, hours, backend
        self.existing = dispatch_model(network, network.lines, parameters)
        self.model = with_circuits(network, self.existing, circuits.lines)
        self.first_stage = circuits.first_stage()
        self.blocks: list[tuple[LinearProgram, Sparse]] = []
        self.proposed: list[Floats] = []
        self.excluded = 0

    def add(self, point: Floats) -> None:
        network, lines, count = self.network, self.circuits.lines, len(self.circuits)
        limits = candidate_limits(network, self.existing, point, lines)
        program, angles, first = self.model.program.at(point), self.model.angles, self.model.first_angle
        lower, upper = supply_ranges(network, self.existing, point, lines)
        program = evolve(
            program, lower=np.append(lower, program.lower[first:]), upper=np.append(upper, program.upper[first:])
        )
        flow = beside(zeros(count, program.columns - count), diagonal(np.ones(count)))
        # Kirchhoff's voltage law, in angles: it holds for a built circuit, and is slack by big-M for any other.
        across, shift = angles.across(lines)
        voltage_law = beside(zeros(count, first), across, diagonal(-angles.base / lines.susceptance))
        # Between stiffly joined buses all its terms are tiny, and it would hold only to the solver's tolerance.
        size = np.minimum(abs(voltage_law).max(axis=1).toarray().ravel(), 1.0) if count else np.ones(0)
        voltage_law, shift = rescaled(voltage_law, size), shift / size
        big_m = angles.base * (limits.angle + np.abs(lines.shift)) / size
        none = np.full(count, np.inf)
        block = program.with_rows(
            stacked(flow, flow, voltage_law, voltage_law),
            np.concatenate([-none, np.zeros(count), -none, shift - big_m]),
            np.concatenate([np.zeros(count), none, shift + big_m, none]),
        )
        sizes = (-limits.flow, limits.flow, big_m, -big_m)
        self.blocks.append((block, stacked(zeros(program.rows, count), *map(diagonal, sizes))))
        self.proposed.clear()

    def solve(self, gap: float, deadline: Deadline, incumbent: Incumbent | None) -> Proposal:
        # Being asked again with no new scenario means that integrality tolerance made the last plan look too
        # cheap. It has been priced, at no less than the incumbent, so it can be left out.
        for built in self.proposed:
            self.first_stage, self.excluded = excluding(self.first_stage, built), self.excluded + 1
        start = self.circuits.built(incumbent.plan) if incumbent else np.zeros(len(self.circuits))
        model = self.backend.load(extensive_form(self.first_stage, self.blocks, self.hours))
        found = proposal(model.solve(Limits(deadline=deadline, gap=gap / 2, start=start)), self.first_stage, self.hours)
        bound = min(found.lower_bound, incumbent.total if incumbent and self.excluded else math.inf)
        if found.plan is None:
            self.proposed = []
            return Proposal(self.circuits.plan(start) if deadline.expired else None, bound)
        self.proposed = [found.plan]
        if not self.circuits.affordable(found.plan):
            return Proposal(None, bound, final=False)
        return Proposal(self.circuits.plan(found.plan), bound, final=self.excluded >= 20)
