"""Takes in a mail, from a form or a mailbox: finds its thread, and makes its task."""

from typing import Any

from cordboard.base.database import Connection, Lock, hold_lock
from cordboard.channels import arrivals, files
from cordboard.channels.email import mail as mails
from cordboard.channels.email import threads
from cordboard.channels.email.acknowledging import acknowledge
from cordboard.channels.email.mail import Mail
from cordboard.channels.email.mime import ORIGINAL_NAME, Incoming
from cordboard.channels.email.spec import EmailSpec
from cordboard.channels.files import FileContent
from cordboard.config.channels import Channel
from cordboard.journeys import profiles
from cordboard.policy.task import Task
from cordboard.tasks.capture import next_id
from cordboard.tasks.customers.task_services import CLAIMED
from cordboard.tasks.store import TaskStore, TaskTransaction


async def receive_form(
    store: TaskStore, channel: Channel[EmailSpec], incoming: Incoming, data: dict[str, Any]
) -> Mail:
    files.check_limits(channel.spec, incoming.uploads)
    mail = await receive(store, channel, incoming, data)
    assert mail is not None
    return mail


async def receive(
    store: TaskStore, channel: Channel[EmailSpec], incoming: Incoming, data: dict[str, Any]
) -> Mail | None:
    """None for a mail whose very bytes we have already."""
    async with store.transaction() as transaction:
        connection = transaction.connection
        if incoming.fingerprint and await _is_known(connection, channel, incoming):
            return None
        mail_id = await next_id(connection)
        thread_id = await _thread_of(connection, channel, incoming.parents)
        mail = Mail(
            *(mail_id, channel.id, thread_id or mail_id, "received", store.clock()),
            message_id=incoming.message_id or "",
            sender=incoming.sender,
            subject=incoming.subject,
            text=incoming.text,
            html=incoming.html,
            parents=incoming.parents,
            reply_to=incoming.reply_to,
            reply_addresses=incoming.reply_addresses,
            recipients=incoming.recipients,
            cc=incoming.cc,
            remote_pictures=incoming.remote_pictures,
        )
        await _judge(store, connection, channel, incoming, mail)
        task = None
        if mail.set_aside is None:
            automatic = {"Automatic": True} if incoming.is_automatic else {}
            claim = {} if incoming.fingerprint else {CLAIMED: True}
            # With another Reply-To, the name is a web form's or a list's, and not the customer's.
            is_theirs = incoming.sender_name and mail.answer_goes_to == [mail.sender]
            name = {"FromPersonal": incoming.sender_name} if is_theirs else {}
            facts = data | automatic | claim | name
            task = await make_task(store, transaction, channel, mail, facts)
        await mails.insert(connection, mail, incoming.fingerprint)
        for upload in incoming.uploads:
            await files.store(connection, upload, mail_id=mail_id, is_customers=True)
        if incoming.original is not None:
            original = FileContent(ORIGINAL_NAME, incoming.original)
            await files.store(
                connection, original, mail_id=mail_id, is_customers=True, is_original=True
            )
        if task is not None and thread_id is not None:
            await arrivals.wake_snoozed(transaction, await threads.snoozed(connection, thread_id))
            await threads.settle(transaction, [mail_id])
        elif task is not None and task.ended_at is None and not incoming.wants_no_reply:
            await acknowledge(store, connection, channel, mail, is_form=not incoming.fingerprint)
    return mail


async def make_task(
    store: TaskStore,
    transaction: TaskTransaction,
    channel: Channel[EmailSpec],
    mail: Mail,
    data: dict[str, Any],
) -> Task:
    facts = {"Subject": mail.subject, "FromAddress": mail.sender, "ThreadId": str(mail.thread_id)}
    customer_id = await _customer_of(transaction.connection, channel, mail)
    mail.task_id, mail.set_aside = mail.id, None
    return await arrivals.capture(
        store, transaction, channel, mail.id, customer_id=customer_id, data=data | facts
    )


async def _customer_of(
    connection: Connection, channel: Channel[EmailSpec], mail: Mail
) -> str | None:
    if not (address := mail.reply_to or mail.sender):
        return None
    return (await profiles.for_address(connection, channel.tenant_id, address, mail.at)).id


async def _judge(
    store: TaskStore,
    connection: Connection,
    channel: Channel[EmailSpec],
    incoming: Incoming,
    mail: Mail,
) -> None:
    """Sets it aside if it needs no agent. Somebody must learn of a bounce."""
    if incoming.fingerprint is None:
        return
    ours = store.directory.catalog.channels.mailboxes(channel.tenant_id)
    sizes = sorted(len(each.content) for each in incoming.uploads)
    selection = "message_id = $1 AND message_id <> '' AND channel_id = $2 ORDER BY id LIMIT 50"
    # The id alone proves nothing: some programs reuse theirs, or answer under ours.
    for twin in await mails.find(connection, selection, mail.message_id, channel.id):
        is_copy = (twin.subject, twin.text) == (mail.subject, mail.text)
        is_copy &= sorted(each.size for each in twin.files) == sizes
        if twin.sender.lower() == mail.sender.lower() and (is_copy or twin.state != "received"):
            mail.set_aside = "duplicate" if twin.state == "received" else "own_mail"
            mail.thread_id = twin.thread_id
            return
    if incoming.is_bounce:
        return
    # A web form often sends in our name, with the customer as Reply-To.
    if all(each.lower() in ours for each in mail.answer_goes_to or [""]):
        mail.set_aside = "own_address"
    elif incoming.is_automatic_reply and mail.thread_id != mail.id:
        mail.set_aside = "automatic_reply"


async def _is_known(
    connection: Connection, channel: Channel[EmailSpec], incoming: Incoming
) -> bool:
    await hold_lock(connection, Lock.INBOX)  # Every node reads the mailbox.
    statement = "SELECT true FROM mails WHERE channel_id = $1 AND fingerprint = $2"
    return bool(await connection.fetchval(statement, channel.id, incoming.fingerprint))


async def _thread_of(
    connection: Connection, channel: Channel[EmailSpec], parents: list[str]
) -> int | None:
    thread_id: int | None = await connection.fetchval(
        """
        SELECT thread_id FROM mails JOIN channels ON channels.id = channel_id
        WHERE message_id = ANY($1) AND tenant_id = $2
        ORDER BY array_position($1, message_id) DESC LIMIT 1
        """,
        *(parents, channel.tenant_id),
    )
    return thread_id
