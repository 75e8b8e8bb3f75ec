"""The text of an LP or MPS file, through the reader of HiGHS. What it would drop or misread is refused."""

from __future__ import annotations

import re
import tempfile
from itertools import chain
from pathlib import Path
from typing import Any, NoReturn

from attrs import evolve, frozen
from scipy import sparse

from ..core.errors import Fault, InputError, suggestion, warn
from ..core.programs.linear import LinearProgram

_MOST_FAULTS = 10
_PRODUCT = re.compile(r"([^\s\[\]+*-]+)\s*(?:\*\s*([^\s\[\]+*<>=-]+)|\^\s*2)")
_SECTIONS = (
    "NAME",
    "OBJSENSE",
    "OBJNAME",
    "ROWS",
    "COLUMNS",
    "RHS",
    "RANGES",
    "BOUNDS",
    "QUADOBJ",
    "QMATRIX",
    "ENDATA",
)
_NOT_LINEAR = "the model must be linear, and an uncertain parameter can only be added: never be a cost or a coefficient"


@frozen(eq=False)
class NamedProgram:
    """A model as its author wrote it: with `maximise`, the cost of `program` is to be made large."""

    program: LinearProgram
    columns: tuple[str, ...]
    rows: tuple[str, ...]
    maximise: bool


def parse_model(text: str, suffix: str, file: object) -> NamedProgram:
    """`suffix` is ".lp" or ".mps", and `file` serves the messages."""
    import highspy

    maximise = None
    if suffix == ".mps":
        bare = re.sub(r"(?m)^\*.*", "", text)
        _check_mps(bare, file)
        maximise = _mps_sense(text, bare, file)
    highs: Any = highspy.Highs()
    log: list[str] = []
    highs.setOptionValue("log_to_console", False)
    highs.setOptionValue("small_matrix_value", 1e-12)
    highs.cbLogging.subscribe(lambda event: log.append(event.message.strip()))
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, f"model{suffix}")
        copy.write_bytes(text.encode() + b"\n")
        try:
            failed = highs.readModel(str(copy)) == highspy.HighsStatus.kError
        except UnicodeDecodeError:  # The reader's message cut a letter in two.
            failed = True
    _judge([message.replace(str(copy), "") for message in log], failed, text, file)
    model = highs.getModel()
    lp, hessian = model.lp_, model.hessian_
    columns = tuple(lp.col_names_)
    if not lp.num_col_:
        raise InputError("holds no column", file)
    if hessian.dim_:
        products = sparse.csc_array((hessian.value_, hessian.index_, hessian.start_), shape=(hessian.dim_,) * 2)
        for first, second in zip(*products.nonzero(), strict=True):
            raise InputError(f"multiplies {columns[second]} by {columns[first]}; {_NOT_LINEAR}", file, "objective")
    kinds = [kind.name for kind in lp.integrality_] or ["kContinuous"] * len(columns)
    for name, kind in zip(columns, kinds, strict=True):
        if kind not in ("kContinuous", "kInteger"):
            raise InputError(f"{name} is semi-continuous; state that with a binary first-stage column", file)
    matrix = lp.a_matrix_
    program = LinearProgram(
        lp.col_cost_,
        sparse.csc_array((matrix.value_, matrix.index_, matrix.start_), shape=(lp.num_row_, lp.num_col_), dtype=float),
        *(lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_),
        [kind == "kInteger" for kind in kinds],
        lp.offset_,
    )
    given = lp.row_names_ or ["HiGHS_R"] * lp.num_row_
    rows = tuple(f"row {at}" if name.startswith("HiGHS_R") else name for at, name in enumerate(given, 1))
    named = NamedProgram(program, columns, rows, lp.sense_ == highspy.ObjSense.kMaximize)
    return named if maximise is None else evolve(named, maximise=maximise)


def _check_mps(bare: str, file: object) -> None:
    """For what HiGHS passes over in silence. `bare` is the text with its comments emptied."""

    def refuse(cause: str, at: int) -> NoReturn:
        line = bare.count("\n", 0, at) + 1
        raise InputError(cause, file, f"line {line}")

    if found := re.search(r"(?im)^QCMATRIX\s+(\S+)\s+(\S+)\s+(\S+)", bare):
        raise InputError(f"multiplies {found[2]} by {found[3]}; {_NOT_LINEAR}", file, found[1])
    if not re.search(r"(?im)^[ \t]*ENDATA\s*\Z", bare):
        raise InputError("does not end with ENDATA, so it is cut short or no MPS file", file)
    named, first = re.search(r"(?im)^OBJNAME\s+(\S+)", bare), re.search(r"(?m)^[ \t]*N[ \t]+(\S+)", bare)
    if named and first and named[1] != first[1]:
        raise InputError(f"the objective {named[1]} must be the first row of type N", file, "OBJNAME")
    rows = re.search(r"(?im)^[ \t]*ROWS\b", bare)
    # Before the rows every line names a section or gives its value. After them, a word alone does.
    early = re.compile(r"(?m)^[ \t]*(\S+)").finditer(bare, 0, rows.start() if rows else 0)
    for word in chain(early, re.finditer(r"(?m)^(\S+)[ \t]*$", bare)):
        after = bare[max(0, word.start() - 200) : word.start()].upper().split()[-1:]
        if word[1].upper() not in _SECTIONS and after not in (["OBJSENSE"], ["OBJNAME"]):
            refuse(f"{word[1][:40]!r} is no section that can be read{suggestion(word[1], _SECTIONS)}", word.start())
    if columns := re.search(r"(?ims)^[ \t]*COLUMNS[ \t]*$(.*?)^[ \t]*\S+[ \t]*$", bare):
        short = re.compile(r"(?m)^[ \t]*\S+[ \t]+\S+(?:[ \t]+\S+[ \t]+\S+)?[ \t]*$").search(bare, *columns.span(1))
        if short:
            refuse("a column's line needs its name, and then a value for each row; names have no spaces", short.start())


def _mps_sense(text: str, bare: str, file: object) -> bool | None:
    """Whether to maximise, if that is stated. HiGHS takes some spellings of that for a minimum."""
    found = re.search(r"(?im)^[ \t]*OBJSENSE\s+(\S+)", bare)
    if not found and re.search(r"(?im)^\*\s*SENSE:\s*max", text):
        raise InputError(
            "only a comment says to maximise, under which PuLP 4 negates the costs and PuLP 3 does not;"
            " write the file with writeMPS(path, with_objsense=True), or with writeLP",
            file,
            "*SENSE",
        )
    if found and not re.fullmatch(r"(?i)(max|min)(imi[sz]e)?", found[1]):
        raise InputError(f"the sense must be MAX or MIN, not {found[1][:40]!r}", file, "OBJSENSE")
    return found[1].lower().startswith("max") if found else None


def _judge(log: list[str], failed: bool, text: str, file: object) -> None:
    """The reader only warns when it leaves something out, so a warning is a fault unless it is known to be harmless."""
    faults = []
    for message in log:
        if not message.startswith(("WARNING", "ERROR")) or re.search("Parser error|inconsistent bounds", message):
            continue
        fault = _fault(message, text, file)
        if "are summed" in message:
            warn(fault.cause, file, fault.place)
        elif "with spaces" in message:
            # What follows is the reader's second try, by fixed positions, which can cut names and numbers short.
            raise InputError(f"{fault.cause}; declare every row, and use no spaces in names", file)
        elif not (faults and "section: ignored" in message):  # That one only counts the others.
            faults.append(fault)
    if faults or failed:
        raise InputError(faults[:_MOST_FAULTS] or [Fault("cannot be read as a model", str(file))])


def _fault(message: str, text: str, file: object) -> Fault:
    cause = message.partition(":")[2].strip().partition("\n")[0][:300].removeprefix("HighsSparseMatrix User matrix ")
    cause = re.sub(r"(: | is )ignored$", ", which would be lost", cause).replace(" by HiGHS", "")
    cause += "".join(f"; {hint}" for hint in re.findall(r"= help: (.*)", message))
    if not (at := re.search(r"--> .*:(\d+):(\d+)", message)):
        return Fault(cause, str(file))
    place = f"line {at[1]}, column {at[2]}"
    if "quadratic" in cause:
        *before, rest = text.split("\n", int(at[1]) - 1)
        start = max(0, int(at[2]) - 1) if "constraints" in cause else 0
        labels = re.findall(r"(?m)^\s*([^\s:\\]+)\s*:", "\n".join([*before[-1000:], rest.partition("\n")[0]]))
        if product := _PRODUCT.search(rest[start : start + 1000]):
            cause = f"multiplies {product[1]} by {product[2] or 'itself'}; {_NOT_LINEAR}"
        place += f", {labels[-1]}" if labels else ""
    elif "expected the right-hand side" in message:
        cause += "; keep every column, parameters too, on the left, and write a range as two rows"
    return Fault(cause, str(file), place)
