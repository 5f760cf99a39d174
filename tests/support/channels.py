"""A centre with a service of each kind."""

from tests.support.configs import centre_of, tenant, user

CHAT = "/genesys/2/chat/support"
EMAIL = "/genesys/2/email/support"
FORMS = "/genesys/2/openmedia/forms"
LETTER = {
    "firstName": "Kim",
    "lastName": "Lee",
    "fromAddress": "kim@example.org",
    "subject": "Invoice",
    "text": "Where is it?",
}


def with_channels(chat=None, email=None, forms=None, other=(), **keys):
    base = {"solution": "Service", "process": "General"}
    channels = {
        "chat": {"support": base | (chat or {}), "sales": base},
        "email": {"support": base | {"mailbox": "help@example.com"} | (email or {})},
        "openmedia": {"forms": base | ({"media_type": "workitem"} if forms is None else forms)},
    }
    agents = [user(name, capacity={"chat": 3, "email": 1, "workitem": 1}) for name in ("ada", "bo")]
    processes = [{"name": "General"}, {"name": "Refunds"}]
    own = tenant(
        *agents, channels=channels, processes=processes, dispositions=["solved", "refunded"], **keys
    )
    return centre_of(own, *other)


def ids_of(answer):
    return {name: answer[name] for name in ("alias", "userId", "secureKey")}
