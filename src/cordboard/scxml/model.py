"""A compiled chart. A set of states is a mask: bit n is the nth state in document order."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from cordboard.scxml.nodes import Node

if TYPE_CHECKING:
    from cordboard.scxml.invoking import Invoke
    from cordboard.scxml.payloads import Payload
    from cordboard.scxml.session import Session

Action = Callable[["Session"], object]
Condition = Callable[["Session"], bool]


@dataclass(slots=True, eq=False, repr=False)
class State:
    id: str
    kind: str  # scxml, state, parallel, final or history
    index: int
    parent: "State | None"
    node: Node
    children: list["State"] = field(default_factory=list)
    histories: list["State"] = field(default_factory=list)
    descendants: int = 0
    initial: "Transition | None" = None  # for a history state, its default
    transitions: list["Transition"] = field(default_factory=list)
    on_entry: list[Action] = field(default_factory=list)
    on_exit: list[Action] = field(default_factory=list)
    data: list[tuple[str, Action]] = field(default_factory=list)
    invokes: list["Invoke"] = field(default_factory=list)
    done_data: "Payload | None" = None
    has_variables: bool = False  # of its own, as in the Genesys dialect

    @property
    def bit(self) -> int:
        return 1 << self.index

    @property
    def is_compound(self) -> bool:
        return self.kind != "parallel" and bool(self.children)

    def contains(self, other: "State") -> bool:
        return bool(self.descendants >> other.index & 1)

    def lineage(self) -> Iterator["State"]:
        """Itself, and then its ancestors up to the root."""
        state: State | None = self
        while state is not None:
            yield state
            state = state.parent


@dataclass(slots=True, eq=False, repr=False)
class Transition:
    source: State
    node: Node
    targets: list[State]
    descriptors: tuple[str, ...] = ()  # each ends in a dot, or is empty to match everything
    condition: Condition | None = None
    action: Action | None = None
    is_internal: bool = False

    def matches(self, event_name: str | None) -> bool:
        if event_name is None:
            return not self.descriptors
        return f"{event_name}.".startswith(self.descriptors)


def parse_descriptors(text: str) -> tuple[str, ...]:
    stems = (word.removesuffix("*").removesuffix(".") for word in text.split())
    return tuple(f"{stem}." if stem else "" for stem in stems)


def members(mask: int, states: list[State]) -> list[State]:
    """In document order."""
    found = []
    while mask:
        lowest = mask & -mask
        found.append(states[lowest.bit_length() - 1])
        mask ^= lowest
    return found
