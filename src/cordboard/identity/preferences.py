"""Each user's own settings, and when they last logged in."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal
from zoneinfo import ZoneInfo

from cordboard.base.database import Database
from cordboard.base.models import Input, validate
from cordboard.base.values import Name
from cordboard.base.zones import ZoneName
from cordboard.identity.access import User

Weekday = Literal["MONDAY", "SUNDAY"]


class Preferences(Input):
    timezone: ZoneName | None = None
    language: Name = "en"
    date_time_format: Name = "yyyy-MM-dd HH:mm"
    date_format: Name = "yyyy-MM-dd"
    first_day_of_week: Weekday = "MONDAY"
    default_filter: Name | None = None
    # Where they were last, by dbid.
    tenant: int | None = None
    solution: int | None = None
    entity: int | None = None
    entity_type: Name | None = None

    def zone_or(self, fallback: ZoneInfo) -> ZoneInfo:
        return ZoneInfo(self.timezone) if self.timezone else fallback


@dataclass(frozen=True, slots=True)
class UserProfile:
    preferences: Preferences
    last_login: datetime | None  # the one before the latest, if there was one


async def read_profile(database: Database, user: User) -> UserProfile:
    async with database.connection() as connection:
        row = await connection.fetchrow(
            "SELECT * FROM user_preferences WHERE user_id = $1", user.id
        )
    if row is None:
        return UserProfile(Preferences(), None)
    preferences = Preferences.model_validate(row["preferences"])
    return UserProfile(preferences, row["login_before"] or row["last_login"])


async def change_preferences(database: Database, user: User, changes: dict[str, Any]) -> None:
    checked = validate(Preferences, changes).model_dump(exclude_unset=True)
    async with database.connection() as connection:
        await connection.execute(
            """
            INSERT INTO user_preferences AS own (user_id, preferences) VALUES ($1, $2)
            ON CONFLICT (user_id) DO UPDATE SET preferences = own.preferences || $2
            """,
            *(user.id, checked),
        )


async def note_login(database: Database, user: User, now: datetime) -> None:
    async with database.connection() as connection:
        await connection.execute(
            """
            INSERT INTO user_preferences AS own (user_id, last_login) VALUES ($1, $2)
            ON CONFLICT (user_id) DO UPDATE SET last_login = $2, login_before = own.last_login
            """,
            *(user.id, now),
        )
