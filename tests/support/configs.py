"""Small configurations, built from the parts that a test cares about."""

import json


def user(name, **keys):
    return {"name": name, "password": "${DEMO_PASSWORD}", **keys}


def tenant(*agents, name="Acme", processes=None, supervisor="sue", solution=None, **keys):
    """One solution, Service. Its only process is General unless `processes` says otherwise."""
    departments = [{"name": "Office", "processes": processes or [{"name": "General"}]}]
    return {
        "name": name,
        "skills": ["billing", "french"],
        "users": [
            user(supervisor, roles=["supervisor"]),
            *(user(agent) if isinstance(agent, str) else agent for agent in agents),
        ],
        "solutions": [{"name": "Service", "departments": departments, **(solution or {})}],
        **keys,
    }


def centre_of(*tenants):
    """JSON is YAML."""
    return json.dumps({"tenants": tenants}, indent=2)


def config(*agents, **keys):
    return centre_of(tenant(*agents, **keys))


def with_route(*steps, **keys):
    return [{"name": "General", "route": steps, **keys}]
