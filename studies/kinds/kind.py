"""All that a study needs to know of its kind of problem, beyond the interface `Problem`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from attrs import frozen

from ...core import Backend, Result
from ...core.arrays import Floats
from ...tables.table_path import TablePath
from ..file.parameters import Parameters

if TYPE_CHECKING:
    from ...risk.sampling import Observer, Tally


@frozen(kw_only=True)
class Terms:
    """The field's words."""

    #: The recourse, and solving it.
    recourse: str
    solving: str
    #: What a plan holds.
    entries: str
    #: The two parts of the total, and the second as an amount.
    first: str
    second: str
    operating: str
    #: Any amount of the objective.
    cost: str = "cost"


class Operation(ABC):
    """What a plan does in its worst case."""

    @abstractmethod
    def to_json(self) -> dict[str, Any]:
        """The keys that it fills in an answer's JSON."""


class Kind(ABC):
    """A problem, with the names of its plans and parameters. It pickles."""

    name: ClassVar[str]
    #: The JSON keys that an `Operation` fills.
    operation_keys: ClassVar[tuple[str, ...]] = ()
    problem: Any
    parameters: Parameters
    terms: Terms
    #: The user's: "min" or "max". The problem itself is always minimised.
    sense: str = "min"

    def signed(self, amount: float) -> float:
        """From the problem's sign to the user's, or back."""
        return amount if self.sense == "min" else 0.0 - amount

    @property
    @abstractmethod
    def plan_names(self) -> tuple[str, ...]: ...

    @abstractmethod
    def read_plan(self, path: TablePath) -> Mapping[str, float]: ...

    @abstractmethod
    def sizes(self) -> list[str]:
        """In words, such as "6 buses"."""

    @abstractmethod
    def facts(self) -> dict[str, Any]:
        """Its part of the overview that `check` gives."""

    @abstractmethod
    def operate(self, plan: Floats, point: Floats, backend: Backend) -> Operation | None:
        """None if no recourse is feasible."""

    def breaches(self, plan: Floats, operation: Any) -> list[str]:
        """The limits in the user's data that are not modelled, and that the plan's `Operation` does not keep."""
        return []

    def checked(self, result: Result) -> Result:
        """The result, without any claim that the user's own statement of the problem does not bear out."""
        return result

    def plans(self) -> str:
        """The words for "plan" in "no plan is feasible"."""
        return "plan"

    def remarks(self, result: Result) -> Iterator[str]:
        """Notes on a plan that was given."""
        yield from ()

    def observer(self) -> Observer | None:
        """What sampling keeps beyond the cost."""
        return None

    def figures(self, plan: Floats, tally: Tally, inflation: float) -> dict[str, Any]:
        """The fields of an `Assessment` that come from what the observer kept."""
        return {}


@frozen(eq=False)
class Reading:
    """A problem's data before the groups are read. `build` takes the uncertain parameters' names, in order."""

    parameters: Parameters
    digest: str
    build: Callable[[tuple[str, ...]], Kind]
