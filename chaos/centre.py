"""The centre that the clients use."""

from pathlib import Path

from tests.support.configs import centre_of, tenant, user
from tests.support.mail_servers import MAIL_PASSWORD
from tests.support.sessions import COUNTER, chart

CAPACITY = {"workitem": 2, "email": 1, "chat": 2, "callback": 1}
AGENTS = [f"agent-{number}" for number in range(6)]

_SUBMIT = """
    <state id="routing">
      <transition event="interaction.added">
        <queue:submit><queue:targets><queue:target type="skill" skillexpr="'billing'"/>
        </queue:targets></queue:submit>
      </transition>
      <transition event="interaction.deleted" target="done"/>
    </state>
    <final id="done"/>"""


def write_centre(folder: Path, hung: dict[str, str], good: dict[str, str], imap: str) -> Path:
    (folder / "counter.scxml").write_text(chart(COUNTER))
    (folder / "submit.scxml").write_text(chart(_SUBMIT))
    service = {"solution": "Service", "process": "General"}
    service |= {"starts_per_minute": 10**6, "requests_per_minute": 10**6}
    mailbox = {"mailbox": "help@example.com", "imap": imap, "imap_password": MAIL_PASSWORD}
    mailbox |= {"imap_poll": "1s"}
    hung, good = (each | {"events": "task.created"} for each in (hung, good))
    acme = tenant(
        *(user(name, capacity=CAPACITY, skills=["billing"]) for name in AGENTS),
        processes=[
            {"name": "General", "sla": "5s", "priority": {"start": 1}},
            {"name": "Steered", "strategy": "submit.scxml"},
        ],
        solution={
            "dbid": 1,
            "offer_timeout": "3s",
            "decline_cooldown": "1s",
            "requested_agent_wait": "2s",
        },
        webhooks=[hung, good],
        channels={
            "chat": {"support": service},
            "email": {"support": service | mailbox},
            "callback": {"ring": service},
            "openmedia": {"forms": service | {"media_type": "workitem"}},
        },
    )
    # Its events get their positions beside Acme's, and one stream has to put both in order.
    rejecting = {"rules": [{"reject": "Nobody works here."}]}
    beta = tenant(name="Beta", supervisor="sam", skills=[], solution=rejecting, webhooks=[good])
    (file := folder / "centre.yaml").write_text(centre_of(acme, beta))
    return file
