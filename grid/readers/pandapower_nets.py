"""pandapower networks, through pandapower's own converter."""

from __future__ import annotations

import copy
import importlib
import warnings
from typing import Any

import numpy as np
from attrs import evolve

from ...core.arrays import Floats
from ...core.errors import InputError, warn
from .case import BUS_I, F_BUS, GEN_BUS, GEN_STATUS, PMAX, PMIN, RATE_A, T_BUS, Case
from .plans import parse_json
from .text import listed

_UNMODELLED = ("dcline", "tcsc", "svc", "ssc", "vsc", "vsc_stacked", "vsc_bipolar", "line_dc", "bus_dc", "load_dc")
_UNMODELLED += ("source_dc", "asymmetric_load", "asymmetric_sgen", "controller")
_NO_LIMIT = 1e9  # MW: what pandapower puts for a limit that is not given


def _pandapower(file: str) -> Any:
    try:
        return importlib.import_module("pandapower")
    except ImportError:
        cause = "pandapower networks need the `pandapower` extra; install it with `pip install pandapower`"
        raise InputError(cause, file) from None


def _is_unit(net: Any, kind: str) -> Any:
    """For each element of this kind, whether pandapower's optimal power flow can dispatch it."""
    table = net[kind]
    usable = table.bus.isin(net.bus.index[net.bus.in_service]) & table.in_service
    if kind in ("gen", "ext_grid"):
        return usable
    return usable & (table.controllable.eq(True).fillna(False) if "controllable" in table else False)


def _prepare(net: Any, file: str) -> set[tuple[str, int]]:
    """Make a copy of a network fit for the converter, and return its units that are out of service."""
    if unmodelled := [kind for kind in _UNMODELLED if len(net.get(kind, ()))]:
        warn(f"these tables are not modelled and have no effect: {listed(unmodelled, 20)}", file)
    for kind in unmodelled:
        net[kind] = net[kind].iloc[:0]
    for kind in ("line", "trafo", "trafo3w"):
        if "max_loading_percent" not in net[kind]:
            net[kind]["max_loading_percent"] = np.nan
        if count := int((net[kind].max_loading_percent.isna() & net[kind].in_service).sum()):
            warn(f"{count} of the table {kind} have no max_loading_percent, and so no limit, as in pandapower", file)
        net[kind]["max_loading_percent"] = net[kind].max_loading_percent.fillna(0.0)

    # The converter drops what is out of service, but `switch_on` needs those units.
    net.sgen["in_service"] = net.sgen.in_service.astype(bool)
    off = {("gen", int(at)) for at in net.gen.index[~net.gen.in_service]}
    net.gen["in_service"] = True
    if "controllable" in net.sgen:
        idle = ~net.sgen.in_service & net.sgen.controllable.eq(True).fillna(False)
        off |= {("sgen", int(at)) for at in net.sgen.index[idle]}
        net.sgen.loc[idle, "in_service"] = True

    units: set[tuple[str, int]] = set()
    for kind in ("ext_grid", "gen", "sgen", "load", "storage"):
        table, is_unit = net[kind], _is_unit(net, kind)
        units |= {(kind, int(at)) for at in table.index[is_unit]}
        table["min_q_mvar"] = table["max_q_mvar"] = 0.0  # the converter insists on these four
        for column in ("min_p_mw", "max_p_mw"):
            table[column] = table[column].astype(float) if column in table else np.nan
        if kind != "ext_grid" and (count := int((is_unit & table.max_p_mw.isna()).sum())):
            warn(f"{count} of the table {kind} have no max_p_mw, and so no limit, as in pandapower", file)
    # The converter would put the cost of an element that is no unit on the last unit.
    for name in ("poly_cost", "pwl_cost"):
        costs = net[name]
        net[name] = costs.loc[[(kind, int(at)) in units for kind, at in zip(costs.et, costs.element, strict=True)]]
    if not len(net.poly_cost) and not len(net.pwl_cost):
        warn("the network has no costs, so every unit costs 1 per MWh, as in pandapower", file)
    return off


def _convert(net: Any, file: str) -> Case:
    pandapower = _pandapower(file)
    to_ppc = importlib.import_module("pandapower.converter.pypower").to_ppc
    off = _prepare(net, file)
    live = np.sort(net.bus.index[net.bus.in_service].to_numpy())

    def converted() -> tuple[Any, Any]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            ppc = to_ppc(net, mode="opf", init="flat", calculate_voltage_angles=True, check_connectivity=False)
        return ppc, net._pd2ppc_lookups["bus"][live]

    # A bus with no line yet is dropped unless it is a slack, and planners need just those buses.
    ppc, positions = converted()
    lonely = live[positions >= len(ppc["bus"])]
    stand_ins = {("ext_grid", int(pandapower.create_ext_grid(net, bus, min_p_mw=0, max_p_mw=0))) for bus in lonely}
    if stand_ins:
        ppc, positions = converted()

    spare = int(net.bus.index.max()) + 1
    numbers = np.arange(spare, spare + len(ppc["bus"]), dtype=float)
    kept, first = np.unique(positions, return_index=True)
    numbers[kept] = live[first]
    numbers[numbers >= spare] = spare + np.arange(np.count_nonzero(numbers >= spare))
    if merged := [
        f"{bus} into {numbers[at]:.0f}" for bus, at in zip(live, positions, strict=True) if numbers[at] != bus
    ]:
        warn(f"closed switches merge bus {listed(merged)}", file)

    def renumbered(table: str, width: int, columns: list[int]) -> Floats:
        values = np.real(ppc[table][:, :width]).astype(float)
        values[:, columns] = numbers[values[:, columns].astype(int)]
        return values

    gen, branch = renumbered("gen", 21, [GEN_BUS]), renumbered("branch", 13, [F_BUS, T_BUS])
    branch[np.isnan(branch[:, RATE_A]), RATE_A] = 0
    gen[gen[:, PMAX] >= _NO_LIMIT, PMAX] = np.inf
    gen[gen[:, PMIN] <= -_NO_LIMIT, PMIN] = -np.inf
    owners = [
        (kind, int(at))
        for group in net._gen_order
        for kind in [group.removesuffix("_controllable")]
        for at in net[kind].index[net._is_elements[group]]
    ]
    if len(owners) != len(gen):
        raise InputError("pandapower's converter dropped some units, so their costs cannot be matched", file)
    gen[[owner in off for owner in owners], GEN_STATUS] = 0
    rows = [row for row, owner in enumerate(owners) if owner not in stand_ins]
    given = [(net[kind].name.at[at], f"{kind}_{at}") for kind, at in (owners[row] for row in rows)]
    return Case(
        base_mva=ppc["baseMVA"],
        bus=renumbered("bus", 13, [BUS_I]),
        gen=gen[rows],
        branch=branch,
        gencost=ppc["gencost"][rows],
        gen_names=[name.strip() if isinstance(name, str) and name.strip() else label for name, label in given],
    )


def _checked(net: Any, file: str) -> Case:
    try:
        return evolve(_convert(net, file), file=file)
    except InputError:
        raise
    except Exception as error:  # pandapower reports bad data with many kinds of error
        raise InputError(f"pandapower cannot convert the network: {type(error).__name__}: {error}", file) from error


def from_pandapower(net: Any) -> Case:
    """A pandapower network as a case for `load_network`, as pandapower's optimal power flow sees it.

    Buses keep their pandapower index as their number. A unit goes by its name, or else as "gen:ext_grid_0",
    "gen:sgen_3" and so on. `net` is left unchanged.
    """
    return _checked(copy.deepcopy(net), "pandapower network")


def _frame(entry: dict[str, Any], file: str) -> Any:
    table = parse_json(entry["_object"], file)
    frame = importlib.import_module("pandas").DataFrame(table["data"], table["index"], table["columns"], dtype=object)
    frame.index = frame.index.astype("int64")
    for column, kind in entry.get("dtype", {}).items():
        if column in frame and kind in ("bool", "boolean", "float64", "int64", "int32", "uint32", "Int64"):
            frame[column] = frame[column].astype(kind)
    return frame


def case_from_json(document: Any, file: str) -> Case:
    """A network saved by `pandapower.to_json`.

    pandapower's loader imports whatever modules the file names, so the tables are rebuilt here from plain JSON.
    """
    is_net = isinstance(document, dict) and document.get("_class") == "pandapowerNet"
    if not is_net or not isinstance(document.get("_object"), dict):
        raise InputError("this is not a network saved by pandapower.to_json (version 2.1 or later)", file)
    pandapower = _pandapower(file)
    net = pandapower.create_empty_network()
    name = ""
    try:
        net["format_version"] = document["_object"].get("version", net["format_version"])
        for name, entry in document["_object"].items():
            if name.startswith(("_", "res_")) or name.endswith("geodata") or name in ("group", "characteristic"):
                continue
            if isinstance(entry, str | int | float):
                if name in ("name", "f_hz", "sn_mva", "version", "format_version"):
                    net[name] = entry
            elif isinstance(entry, dict) and entry.get("_class") == "DataFrame" and not entry.get("is_multiindex"):
                net[name] = _frame(entry, file)
            elif name in ("f_hz", "sn_mva"):
                net[name] = float(entry["_object"])  # a NumPy number
            elif hasattr(net.get(name), "columns"):
                raise ValueError("it is not a plain table")
        name = "format_version"
        controllers, net["controller"] = net["controller"], net["controller"].iloc[:0]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            pandapower.convert_format(net)
        net["controller"] = controllers
    except Exception as error:  # as above
        raise InputError(f"cannot be read: {type(error).__name__}: {error}", file, name) from error
    return _checked(net, file)
