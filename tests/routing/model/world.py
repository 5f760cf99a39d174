"""A real node, and beside it what the model knows: its configuration, and who is ready."""

from copy import deepcopy
from datetime import timedelta

from cordboard.routing.router import Router
from tests.routing.model import brute_force
from tests.routing.model.brute_force import Agent, Process, Task
from tests.support.configs import centre_of, tenant, user
from tests.support.server import PASSWORD

SUPERVISORS = {"Acme": "sue", "Other": "otto"}
MEDIA_TYPES = ("workitem", "chat", "email")
AGENTS = [
    Agent("ada", "Acme", 5, {"workitem": 1, "chat": 2, "email": 1}),
    Agent("bo", "Acme", 4, {"workitem": 1, "chat": 1}),
    Agent("cy", "Acme", 1, {"workitem": 2, "email": 1}),
    Agent("dee", "Other", 4, {"workitem": 1}),
]
PROCESSES = {"General": Process(1, [0]), "Refunds": Process(60, [4, 1])}
STEP = timedelta(minutes=10)

_OPEN_TASKS = """
    SELECT task.id, tenants.name AS tenant, processes.name AS process, media_type, status,
           start_priority, created_at, step, step_since, holder.name AS holder,
           requested.name AS requested, owner.name AS owner, workbin,
           ARRAY(SELECT name FROM users WHERE id = ANY(declined_by)) AS declined_by,
           chats.ended_at IS NOT NULL AS is_dead_chat
    FROM tasks AS task JOIN tenants ON tenants.id = task.tenant_id
    JOIN processes ON processes.id = process_id
    LEFT JOIN users AS holder ON holder.id = assigned_to
    LEFT JOIN users AS requested ON requested.id = requested_agent_id
    LEFT JOIN workbin_items AS item ON item.task_id = task.id AND status = 'held'
    LEFT JOIN users AS owner ON owner.id = item.user_id
    LEFT JOIN chats ON chats.task_id = task.id
    WHERE task.ended_at IS NULL ORDER BY captured_at, task.id
"""
_IDLE = "SELECT name, id, idle_since FROM presence JOIN users ON id = user_id"


class World:
    def __init__(self, centre):
        self.centre = centre
        self.everyone = {each.name: each for each in deepcopy(AGENTS)}
        self.removed, self.workbins = set(), ["Personal"]
        self.processes = deepcopy(PROCESSES)
        self.open, self.customers = [], {}
        self._explained = set()
        self._router = Router(centre.core.tasks, is_woken=True)
        steppers = centre.core.sessions.steppers
        centre.loops = [e for e in centre.loops if not (isinstance(e, Router) or e in steppers)]

    @property
    def agents(self):
        return {name: each for name, each in self.everyone.items() if name not in self.removed}

    async def configure(self):
        await self.centre.apply(centre_of(*map(self._tenant, SUPERVISORS)))
        await self.centre.tick()
        self._explained.clear()
        for name in self.agents:
            await self.ask_readiness(name)

    def _tenant(self, name):
        users = [
            user(each.name, skills={"billing": each.billing}, capacity=each.capacity)
            for each in self.agents.values()
            if each.tenant == name
        ]
        processes = []
        for process, how in self.processes.items():
            route = [{"skills": f"billing >= {level}", "for": "10m"} for level in how.levels]
            del route[-1]["for"]
            processes.append({"name": process, "priority": {"per_hour": how.per_hour}})
            processes[-1]["route"] = route
        service = {"solution": "Service", "process": "General", "starts_per_minute": 10**6}
        channels = {
            "chat": {"support": service | {"disconnect_timeout": "2h"}},
            "email": {"support": service | {"mailbox": "help@example.com"}},
            "openmedia": {"forms": service | {"media_type": "workitem"}},
        }
        return tenant(
            *users,
            name=name,
            supervisor=SUPERVISORS[name],
            processes=processes,
            solution={"offer_timeout": "5m", "decline_cooldown": "30m"},
            presence_timeout="3000d",
            workbins=self.workbins,
            **({"channels": channels} if name == "Acme" else {}),
        )

    async def gws(self, name, path, operation, **fields):
        body = {"operationName": operation, **fields}
        answer = await self.centre.http.post(f"/api/v2{path}", auth=(name, PASSWORD), json=body)
        assert answer.status_code < 500, answer.text

    async def act(self, name, task, action, **body):
        """It may be refused."""
        answer = await self.centre.call(name, "POST", f"/tasks/{task['id']}/{action}", body or None)
        assert answer.status_code < 500, answer.text

    async def ask_readiness(self, name):
        """What an agent's desktop shows them is what they are promised."""
        path = "/api/v2/me/channels?fields=*"
        shown = (await self.centre.http.get(path, auth=(name, PASSWORD))).json()["channels"]
        self.agents[name].ready_for = {
            each["channel"]
            for each in shown
            if each["userState"]["displayName"] == "Ready" and each["dndState"] == "Off"
        }

    async def pull(self, name):
        await self.centre.tick()
        waiting = await self._look()
        expected = brute_force.best_to_pull(self.agents[name], waiting, self.centre.now)
        pulled = await self.centre.pull(name)
        assert (pulled and int(pulled["id"])) == expected, f"{name} did not pull their best task"

    async def route_and_check(self):
        """All else settles first, so that the model and the router start from the same state."""
        await self.centre.tick()
        waiting, now = await self._look(), self.centre.now
        expected = brute_force.offers(list(self.agents.values()), waiting, now)
        ids = {task.id for task in waiting}
        while await self._router.run_once(now):
            pass
        left = await self._look()
        made = {t["id"]: t["holder"] for t in self.open if t["id"] in ids and t["holder"]}
        assert made == expected, (
            f"the offers are not those of the brute-force router: {made} against {expected}"
            f"\n{waiting}\n{self.agents}"
        )
        for task in self.open:
            self._check_reach(task)
        for task in left:
            await self._check_explained(task)

    async def _look(self):
        """Reads the stored facts, and gives the tasks that wait."""
        async with self.centre.core.database.searching() as connection:
            self.open, idle = await connection.fetch(_OPEN_TASKS), await connection.fetch(_IDLE)
        for name, user_id, idle_since in idle:
            self.everyone[name].idle_since, self.everyone[name].seniority = idle_since, user_id
        for name, agent in self.everyone.items():
            agent.in_hand = [task["media_type"] for task in self.open if task["holder"] == name]
        return [
            Task(
                *(row["id"], row["tenant"], self.processes[row["process"]], row["media_type"]),
                *(row["start_priority"], row["created_at"], row["step"], row["requested"]),
                row["declined_by"],
            )
            for row in self.open
            if row["status"] == "queued"
        ]

    def _check_reach(self, task):
        agents, status = self.agents, task["status"]
        assert status != "error_held", f"{task} has failed"
        if status in ("offered", "assigned"):
            assert task["holder"] in agents, f"{task} is with someone who was removed"
        if status == "offered":
            ready_for = agents[task["holder"]].ready_for
            is_unknown = task["media_type"] not in agents[task["holder"]].capacity
            assert is_unknown or task["media_type"] in ready_for, f"{task}: its agent is not ready"
        if status in ("queued", "offered"):
            assert not task["is_dead_chat"], f"{task} waits though its customer has gone"
        if task["owner"]:
            owner = agents.get(task["owner"])
            assert owner and task["workbin"] in self.workbins, f"{task} is in nobody's workbin"
            assert task["media_type"] in owner.capacity, f"{task} can never leave its workbin"
        if status == "queued":
            last = len(self.processes[task["process"]].levels) - (task["requested"] is None)
            lasts = timedelta(minutes=15) if task["requested"] and not task["step"] else STEP
            is_overdue = task["step"] < last and task["step_since"] + lasts <= self.centre.now
            assert not is_overdue, f"{task} should have gone on to the next step of its route"

    async def _check_explained(self, task):
        is_in_reach = any(brute_force.is_eligible(each, task) for each in self.agents.values())
        if not is_in_reach and task.id not in self._explained:
            why = await self.centre.get({"id": task.id}, "/why", by=SUPERVISORS[task.tenant])
            assert "No agent may take it" in why["summary"], why["summary"]
            self._explained.add(task.id)
