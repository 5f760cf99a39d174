"""Builds the states and transitions of a document."""

from itertools import combinations

from cordboard.scxml.actions import compile_block, compile_data
from cordboard.scxml.errors import ChartError, Problem, nearest
from cordboard.scxml.expressions import Compiler
from cordboard.scxml.grammar import check_grammar, is_incomplete
from cordboard.scxml.includes import STATE_KINDS
from cordboard.scxml.invoking import Invoke
from cordboard.scxml.model import State, Transition, parse_descriptors
from cordboard.scxml.nodes import Node
from cordboard.scxml.payloads import Payload


class Definition:
    """Raises ChartError unless the document can run. Expressions are only compiled when used."""

    def __init__(self, root: Node) -> None:
        if root.kind != "scxml":
            found = f"<{root.tag}> in the namespace {root.namespace!r}"
            raise ChartError(root.problem(f"expected an <scxml> document, got {found}"))
        self.problems: list[Problem] = list(check_grammar(root))
        if any(is_incomplete(node) for node in root.walk()) and self._errors():
            raise ChartError(*self._errors())
        self.name = root.get("name")
        self.binds_late = (root.get("binding") or "").lower() == "late"
        self.compiler = Compiler(root)
        self.states: list[State] = []
        self.by_id: dict[str, State] = {}
        self.root = self._add_state(root, None)
        if not self.root.children:
            self.problems.append(root.problem("the chart has no state"))
        for state in self.states:
            self._fill(state)
        self.scripts = [compile_block(self.compiler, [n], self.root) for n in root.all("script")]
        if errors := self._errors():
            raise ChartError(*errors, definition=self)

    def _errors(self) -> list[Problem]:
        return sorted(problem for problem in self.problems if problem.severity == "error")

    def _add_state(self, node: Node, parent: State | None) -> State:
        index = len(self.states)
        given = node.get("id") if parent else None
        state = State((given or "").strip() or f"#{index}", node.tag, index, parent, node)
        if first := self.by_id.get(state.id):
            message = f"the id {state.id!r} is already used at {first.node.place}"
            self.problems.append(node.problem(message))
        self.states.append(state)
        self.by_id.setdefault(state.id, state)
        state.has_variables = self.compiler.is_genesys and parent is not None and _declares(node)
        for child_node in node.all(*STATE_KINDS):
            child = self._add_state(child_node, state)
            (state.histories if child.kind == "history" else state.children).append(child)
            state.descendants |= child.bit | child.descendants
        return state

    def _fill(self, state: State) -> None:
        node, compiler = state.node, self.compiler
        if state.kind == "history":
            state.initial = self._history_default(state)
            return
        state.initial = self._initial(state)
        state.transitions = [self._transition(each, state) for each in node.all("transition")]
        for kind, blocks in (("onentry", state.on_entry), ("onexit", state.on_exit)):
            blocks += [compile_block(compiler, each.children, state) for each in node.all(kind)]
        for data in (each for model in node.all("datamodel") for each in model.all("data")):
            state.data.append((data.attributes["id"], compile_data(compiler, data, state)))
        state.invokes = [Invoke(compiler, each, state) for each in node.all("invoke")]
        for each in node.all("donedata"):
            state.done_data = Payload(compiler, each, state)

    def _transition(self, node: Node, source: State) -> Transition:
        condition = (node.get("cond") or "").strip()
        return Transition(
            source,
            node,
            self._targets(node, "target"),
            parse_descriptors(node.get("event") or ""),
            self.compiler.condition(condition, node, source) if condition else None,
            compile_block(self.compiler, node.children, source) if node.children else None,
            (node.get("type") or "").lower() == "internal",
        )

    def _initial(self, state: State) -> Transition | None:
        node = state.node
        written = [each for initial in node.all("initial") for each in initial.all("transition")]
        if written:
            initial = self._transition(written[0], state)
        elif node.get("initial"):
            initial = Transition(state, node, self._targets(node, "initial"))
        else:
            return Transition(state, node, state.children[:1]) if state.is_compound else None
        self._require_inside(initial, state)
        return initial

    def _history_default(self, history: State) -> Transition:
        parent = history.parent
        assert parent is not None
        if not parent.children:
            self.problems.append(history.node.problem("a <history> needs states beside it"))
        for node in history.node.all("transition"):
            default = self._transition(node, parent)
            self._require_inside(default, parent)
            if any(
                target.kind == "history" and target.parent is parent for target in default.targets
            ):
                self.problems.append(
                    node.problem("a history's default cannot be a history beside it")
                )
            return default
        # Without one, as other engines have it: where the parent would begin.
        begins = parent.initial.targets if parent.initial else parent.children
        targets = [each for each in begins if each.kind != "history"] or parent.children[:1]
        return Transition(parent, history.node, targets)

    def _require_inside(self, transition: Transition, state: State) -> None:
        node = transition.node
        if not (node.get("target") or node.get("initial") or "").strip():
            self.problems.append(node.problem("this transition needs a target"))
        for target in transition.targets:
            if not state.contains(target):
                self.problems.append(node.problem(f"{target.id!r} is not inside {state.id!r}"))

    def _targets(self, node: Node, attribute: str) -> list[State]:
        targets = []
        for name in dict.fromkeys((node.get(attribute) or "").split()):
            if name in self.by_id and name != self.root.id:
                targets.append(self.by_id[name])
            else:
                message = f"unknown {attribute} {name!r}: no state has that id."
                self.problems.append(node.problem(message + nearest(name, self.by_id)))
        for one, other in combinations(targets, 2):
            if not _can_be_active_together(one, other):
                message = f"{one.id!r} and {other.id!r} cannot be entered together"
                self.problems.append(node.problem(f"{message}: they are not in parallel regions"))
        return targets


def _can_be_active_together(one: State, other: State) -> bool:
    # A history may stand for any part of its parent.
    one, other = (s.parent if s.kind == "history" and s.parent else s for s in (one, other))
    if one is other or one.contains(other) or other.contains(one):
        return False
    return next(each for each in one.lineage() if each.contains(other)).kind == "parallel"


def _declares(node: Node) -> bool:
    own = (child for child in node.children if child.kind not in STATE_KINDS)
    inside = (each for child in own for each in child.walk())
    return bool(node.prefix) or any(each.kind in ("script", "foreach") for each in inside)
