"""Agents as the router sees them, and descriptions of who may take a task."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from cordboard.policy.skills import parse_skills

ANY_MEDIA = "*"


@dataclass(frozen=True, slots=True, eq=False)
class Agent:
    id: int
    tenant_id: int
    name: str
    skills: Mapping[str, int]
    groups: frozenset[str]
    capacity: Mapping[str, int]

    def capacity_for(self, media_type: str) -> int:
        return self.capacity.get(media_type, self.capacity.get(ANY_MEDIA, 0))


@dataclass(slots=True)
class Roster:
    """One tenant's working agents, and the skills and groups that it knows."""

    by_id: dict[int, Agent] = field(default_factory=dict)
    by_name: dict[str, Agent] = field(default_factory=dict)
    skills: set[str] = field(default_factory=set)
    groups: set[str] = field(default_factory=set)

    def add(self, agent: Agent) -> None:
        self.by_id[agent.id] = self.by_name[agent.name] = agent
        self.groups |= agent.groups


@dataclass(frozen=True, slots=True)
class Target:
    """The agents who meet every part that is given. With no part, that is every agent."""

    skills: str | None = None
    group: str | None = None
    agent: str | None = None

    def shortfall(self, agent: Agent) -> str | None:
        """Why the agent is not meant, or None if they are."""
        if self.agent is not None and agent.name != self.agent:
            return f"is not {self.agent}"
        if self.group is not None and self.group not in agent.groups:
            return f"is not in group {self.group}"
        if self.skills is not None:
            expression = parse_skills(self.skills)
            if not expression.is_met_by(agent.skills):
                held = (f"{name} {agent.skills.get(name, 0)}" for name in sorted(expression.names))
                return f"lacks the skills {self.skills} (has {', '.join(held)})"
        return None

    def describe(self) -> str:
        words = [self.agent or "any agent"]
        if self.group is not None:
            words.append(f"in group {self.group}")
        if self.skills is not None:
            words.append(f"with {self.skills}")
        return " ".join(words)
