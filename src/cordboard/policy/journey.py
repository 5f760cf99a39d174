"""What rules may read of a customer's journey."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

FACTS = (
    "contacts",
    "contacts_1d",
    "contacts_7d",
    "contacts_30d",
    "open",
    "since_last_s",
    "profile",
)


@dataclass(frozen=True, slots=True)
class Contact:
    at: datetime
    is_open: bool


def journey_facts(
    others: Sequence[Contact], at: datetime, profile: Mapping[str, Any]
) -> dict[str, Any]:
    """For a contact at this moment. The counts of contacts include it."""
    earlier = [each for each in others if each.at <= at]
    ages = [at - each.at for each in earlier]
    return {
        "contacts": len(ages) + 1,
        **{f"contacts_{n}d": 1 + sum(age < timedelta(days=n) for age in ages) for n in (1, 7, 30)},
        "open": sum(each.is_open for each in earlier),
        "since_last_s": min(ages).total_seconds() if ages else None,
        "profile": profile,
    }
