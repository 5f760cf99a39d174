"""Users, and what their roles and tenants let them do."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from cordboard.base.errors import Forbidden
from cordboard.policy.agents import Agent

Privilege = Literal["read", "hold", "cancel", "modify", "export"]
# What one token or login allows of its user's rights. `enrol` is for setting up a second factor.
Scope = Literal["all", "read", "capture", "enrol"]


@dataclass(frozen=True, slots=True, eq=False)
class User:
    id: int
    name: str
    tenant_id: int | None
    roles: frozenset[str]
    tenant_ids: frozenset[int]  # the tenants that exist for this user
    active: bool
    source: str
    agent: Agent | None
    spec: dict[str, Any] = field(repr=False)
    password_hash: str | None = field(repr=False)
    solution_ids: frozenset[int] | None = None  # those that they supervise, if not all
    has_second_factor: bool = False
    needs_second_factor: bool = False
    scope: Scope = "all"

    @property
    def is_admin(self) -> bool:
        return "admin" in self.roles

    @property
    def manages(self) -> bool:
        """The people and the configuration of their own tenant, at least."""
        return "tenant_admin" in self.roles or "admin" in self.roles

    @property
    def supervises(self) -> bool:
        return "supervisor" in self.roles or self.manages

    def can_see(self, other: "User") -> bool:
        return self.is_admin or other.tenant_id in self.tenant_ids

    def covers(self, tenant_id: int, solution_id: int) -> bool:
        own = self.solution_ids
        return tenant_id in self.tenant_ids and (own is None or solution_id in own)

    def may(self, privilege: Privilege) -> bool:
        if self.scope == "read" and privilege not in ("read", "export"):
            return False  # Not every GET only reads.
        return privilege in self.spec.get("privileges", (privilege,))

    def require(self, *roles: str) -> None:
        """An administrator has every role, and a tenant's administrator is a supervisor."""
        is_implied = self.is_admin or (self.supervises and "supervisor" in roles)
        if not is_implied and self.roles.isdisjoint(roles):
            raise Forbidden(
                f"This needs the role {' or '.join(roles)}, which {self.name} lacks."
            ).about("ROLE_REQUIRED", user=self.name, roles=", ".join(roles))

    def require_privilege(self, privilege: Privilege) -> None:
        self.require("supervisor")
        if not self.may(privilege):
            raise Forbidden(f"This needs the privilege {privilege}, which {self.name} lacks.")

    def require_whole_tenant(self) -> None:
        """For what belongs to no one solution: customers, charts and the configuration."""
        self.require("supervisor")
        if self.solution_ids is not None:
            raise Forbidden(f"This spans the tenant, and {self.name} has only some solutions.")

    def require_right_over(self, tenant_id: int | None, spec: Mapping[str, Any]) -> None:
        """To change a user who has these keys, or to act as them."""
        self.require("tenant_admin")
        reaches_further = {"admin", "monitor"} & {*spec["roles"]} or spec["oversees_subtenants"]
        if not self.is_admin and (tenant_id != self.tenant_id or reaches_further):
            raise Forbidden("Only an administrator handles a user who reaches beyond your tenant.")

    def as_agent(self) -> Agent:
        if self.agent is None:
            raise Forbidden(f"Only an agent of a tenant takes work, and {self.name} is not one.")
        return self.agent


def trusted_network(tenant_ids: Iterable[int]) -> User:
    """Whoever calls from an open network. No real user's name has a colon."""
    roles = frozenset({"supervisor"})
    return User(0, "network:open", None, roles, frozenset(tenant_ids), True, "api", None, {}, None)
