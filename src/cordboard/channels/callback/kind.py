"""Callback, as a kind of channel."""

from collections.abc import Sequence

from cordboard.base.database import Connection
from cordboard.base.features import Erasure
from cordboard.base.settings import Settings
from cordboard.channels import arrivals
from cordboard.channels.callback.bookings import Bookings, dialled
from cordboard.channels.callback.spec import CALLBACK, CallbackSpec
from cordboard.channels.interface import Case, ChannelKind, PhoneCall
from cordboard.identity.digests import digest_of
from cordboard.journeys.profiles import PHONE
from cordboard.policy.task import Change
from cordboard.tasks.store import TaskStore, TaskTransaction

_SO_FAR = """
    SELECT other.task_id, other.attempt, other.channel_id, disposition
    FROM callbacks AS own
    JOIN callbacks AS other ON other.id = own.id AND other.attempt <= own.attempt
    JOIN tasks ON tasks.id = other.task_id
    WHERE own.task_id = $1 ORDER BY other.attempt
"""


class CallbackKind(ChannelKind):
    def __init__(self, store: TaskStore, settings: Settings) -> None:
        super().__init__(store, settings)
        self.bookings = Bookings(store)

    async def after_save(self, transaction: TaskTransaction, changes: Sequence[Change]) -> None:
        await self.bookings.follow(transaction, changes)

    async def show(self, case: Case, position: int | None) -> None:
        if case.task.media_type != CALLBACK or not (number := dialled(case.task.data.get(PHONE))):
            return
        async with self.store.database.connection() as connection:
            attempts = await connection.fetch(_SO_FAR, case.task.id)
        if attempts:
            *earlier, row = attempts
            case.earlier_ids = [each["task_id"] for each in earlier]
            services = self.store.directory.catalog.channels.of(CallbackSpec)
            spec = services.by_id[row["channel_id"]].spec
            results = list(dict.fromkeys([*spec.results, *spec.retry_on]))
            case.call = PhoneCall(
                number,
                row["attempt"],
                spec.attempts,
                results,
                [each["disposition"] or "" for each in earlier],
            )

    async def tasks_under(
        self, connection: Connection, tenant_id: int, addresses: Sequence[str]
    ) -> list[int]:
        return await arrivals.unclaimed(connection, "callbacks", tenant_id, addresses)

    async def tasks_of_phones(
        self, connection: Connection, tenant_id: int, numbers: Sequence[str]
    ) -> list[int]:
        found = await connection.fetch(
            """
            SELECT task_id FROM callbacks JOIN tasks ON tasks.id = task_id
            WHERE tenant_id = $1 AND customer_id IS NULL AND number_digest = ANY($2)
            """,
            *(tenant_id, [digest_of(dialled(each) or "") for each in numbers]),
        )
        return [row["task_id"] for row in found]

    async def erase(self, connection: Connection, erasure: Erasure) -> None:
        await connection.execute("DELETE FROM callbacks WHERE task_id = ANY($1)", erasure.task_ids)


KIND = CallbackKind
