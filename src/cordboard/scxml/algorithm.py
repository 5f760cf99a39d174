"""The pure part of the W3C algorithm: which transitions fire, and what they leave and enter.

It reads conditions and history only through `answers`, and raises Unanswered for what is not
there. So its result can be remembered for every run that gives the same answers.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from cordboard.scxml.model import State, Transition, members

# Whether a transition's condition holds, or which states a history holds.
Question = Transition | State
Answers = Mapping[Question, int]


class Unanswered(Exception):
    def __init__(self, question: Question) -> None:
        self.question = question


@dataclass(slots=True)
class Outcome:
    transitions: Sequence[Transition]
    exited: int = 0
    entered: int = 0
    remembered: dict[State, int] = field(default_factory=dict)  # by history state
    # Initial and history transitions, by the state after whose entry they run.
    defaults: dict[State, list[Transition]] = field(default_factory=dict)


def candidates(active: int, states: list[State], event_name: str | None) -> list[list[Transition]]:
    """For each active atomic state, the transitions that match, in the order they are tried."""
    atomic = (state for state in members(active, states) if not state.children)
    found = (
        [
            each
            for owner in state.lineage()
            for each in owner.transitions
            if each.matches(event_name)
        ]
        for state in atomic
    )
    return [each for each in found if each]


class Planner:
    def __init__(self, states: list[State], active: int, answers: Answers) -> None:
        self._states = states
        self._active = active
        self._answers = answers
        self._outcome = Outcome(())

    def start(self) -> Outcome:
        self._enter_inside(self._states[0])
        return self._outcome

    def react(self, options: Sequence[Sequence[Transition]]) -> Outcome:
        enabled = (next(filter(self._holds, transitions), None) for transitions in options)
        chosen = self._without_conflicts([each for each in dict.fromkeys(enabled) if each])
        outcome = self._outcome = Outcome(list(chosen))
        domains = {each: self._domain(each) for each in chosen if each.targets}
        for exits in chosen.values():
            outcome.exited |= exits
        for state in members(outcome.exited, self._states):
            for history in state.histories:
                outcome.remembered[history] = self._to_remember(history, state)
        for transition, domain in domains.items():
            self._enter_all(transition.targets, domain)
        return outcome

    def _ask(self, question: Question) -> int:
        if question not in self._answers:
            raise Unanswered(question)
        return self._answers[question]

    def _holds(self, transition: Transition) -> bool:
        return transition.condition is None or bool(self._ask(transition))

    def _without_conflicts(self, enabled: Sequence[Transition]) -> dict[Transition, int]:
        """With the states that each exits. Of two that conflict, the inner wins, else the first."""
        kept: dict[Transition, int] = {}
        for transition in enabled:
            exits = self._active & self._domain(transition).descendants if transition.targets else 0
            rivals = [other for other, its_exits in kept.items() if exits & its_exits]
            if all(rival.source.contains(transition.source) for rival in rivals):
                for rival in rivals:
                    del kept[rival]
                kept[transition] = exits
        return kept

    def _domain(self, transition: Transition) -> State:
        """The state inside which everything happens.

        A history counts as itself here and not as what it holds. With the latter, a transition to
        a deep history can enter states that it never left.
        """
        source, targets = transition.source, transition.targets
        around = list(source.lineage())
        if not (transition.is_internal and source.is_compound) and source.parent is not None:
            del around[0]
        return next(s for s in around if s.is_compound and all(map(s.contains, targets)))

    def _to_remember(self, history: State, parent: State) -> int:
        is_deep = (history.node.get("type") or "").lower() == "deep"
        inside = members(self._active & parent.descendants, self._states)
        return sum(s.bit for s in inside if (not s.children if is_deep else s.parent is parent))

    def _enter_all(self, targets: Sequence[State], within: State) -> None:
        for target in targets:
            if target.kind == "history":
                self._enter_history(target)
            else:
                self._enter(target)
        for target in targets:
            for ancestor in list(target.lineage())[1:]:
                if ancestor is within:
                    break
                self._outcome.entered |= ancestor.bit
                self._enter_other_regions(ancestor)

    def _enter(self, state: State) -> None:
        self._outcome.entered |= state.bit
        self._enter_inside(state)

    def _enter_inside(self, state: State) -> None:
        if state.is_compound and state.initial is not None:
            self._outcome.defaults.setdefault(state, []).append(state.initial)
            self._enter_all(state.initial.targets, state)
        self._enter_other_regions(state)

    def _enter_other_regions(self, state: State) -> None:
        if state.kind == "parallel":
            for region in state.children:
                if not self._outcome.entered & (region.bit | region.descendants):
                    self._enter(region)

    def _enter_history(self, history: State) -> None:
        assert history.parent is not None and history.initial is not None
        held = self._outcome.remembered.get(history) or self._ask(history)
        if held:
            self._enter_all(members(held, self._states), history.parent)
        else:
            self._outcome.defaults.setdefault(history.parent, []).append(history.initial)
            self._enter_all(history.initial.targets, history.parent)


def is_finished(state: State, active: int) -> bool:
    if state.kind == "parallel":
        return all(child.kind == "final" or is_finished(child, active) for child in state.children)
    return any(child.kind == "final" and active & child.bit for child in state.children)
