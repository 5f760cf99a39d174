"""History in words."""

import orjson

from cordboard.base.languages import Translate
from cordboard.policy.task import ANSWERED
from cordboard.tasks.views import EventView

_SENTENCES = {
    "created": "Captured",
    "scheduled": "Waiting for its activation time",
    "queued": "Queued",
    "replanned": "Placed again after a change of configuration",
    "kept": "Kept",
    "no_longer_kept": "No longer waits for an earlier task",
    "steered": "Strategy",
    "rules_applied": "Rules acted",
    "offered": "Offered to {agent}",
    "offer_rejected": "Offer rejected by {agent}",
    "offer_timed_out": "Offer to {agent} timed out",
    "offer_withdrawn": "Offer to {agent} withdrawn",
    "released": "Given back by {agent}",
    "error_held": "Held after an error",
    "noted": "Note added",
    "tagged": "Tags changed",
    "rated": "Rated by the customer",
    "erased": "Personal data erased",
    "sla_breached": "Deadline passed",
    "response_breached": "Time for a first response passed",
    "expired": "Expired before anyone took it",
    "abandoned": "The customer left before it was done",
}


def describe_event(event: EventView, translate: Translate = str) -> str:
    def say(sentence: str, **values: object) -> str:
        return translate(sentence).format_map({"agent": event.agent} | values)

    details = event.details
    text = say(_SENTENCES.get(event.event, event.event.capitalize()))
    match event.event:
        case "assigned":
            text = say("Pulled by {agent}" if details.get("pulled") else "Accepted by {agent}")
        case "widened":
            text = say("Opened to {open_to}", open_to=details["open_to"])
        case "transferred":
            to = {key: details[key] for key in ("agent", "process") if key in details}
            named = say("{agent} in {process}", **to) if len(to) > 1 else "".join(to.values())
            text = say("Transferred to {to}", to=named)
        case "updated" if "changes" in details:
            own = {k: v for k, v in details["changes"].items() if k != "data"}
            data = {f"data.{k}": v for k, v in (details["changes"].get("data") or {}).items()}
            changes = (
                say("{name} to {value}", name=name, value=orjson.dumps(value).decode())
                for name, value in (own | data).items()
            )
            text = say("Changed {changes}", changes=", ".join(changes))
    if "rules" in details and (process := details.get("process")):
        text = say("{text}, in process {process}", text=text, process=process)
    if rules := details.get("rules"):
        text += f" ({', '.join(rule['rule'] for rule in rules)})"
    cause = details.get("reason") or details.get("disposition")
    return f"{text}: {translate(cause) if cause == ANSWERED else cause}" if cause else text
