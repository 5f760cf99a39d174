"""Files that the parties of a chat exchange. A `user` of None is the customer."""

from cordboard.base.errors import Conflict, Forbidden, NotFound
from cordboard.conversations import files
from cordboard.conversations.chat import Chat
from cordboard.conversations.chat_store import ChatStore
from cordboard.conversations.files import File, NoSuchFile, Upload
from cordboard.directory.access import User
from cordboard.work.store import Editor


class NoAgentYet(Conflict):
    pass


async def upload(
    store: ChatStore, task_id: int, user: User | None, file: Upload, data: dict[str, str]
) -> tuple[Chat, File]:
    """The customer and the agents each have the service's limits for themselves."""
    async with store.tasks.editing() as editor:
        chat = await _lock(store, editor, task_id)
        party = chat.agent(user) if user else chat.customer
        if chat.channel.spec.files_need_agent and not chat.visible_agents:
            raise NoAgentYet("A file can be sent once an agent has joined.")
        earlier = await files.of_chat(editor.connection, task_id)
        own = [each for each in earlier if each.is_customers == (user is None)]
        files.check_limits(chat.channel.spec, [file], own)
        stored = await files.store(
            editor.connection,
            file,
            chat_id=task_id,
            is_customers=user is None,
            for_agents=party.is_hidden,
        )
        chat.post(party, "file_uploaded", stored.name, data=data | _facts(stored))
        await store.save(editor, [chat])
    return chat, stored


async def seen_by_customer(store: ChatStore, task_id: int) -> list[File]:
    async with store.tasks.database.connection() as connection:
        return [each for each in await files.of_chat(connection, task_id) if not each.for_agents]


async def download(store: ChatStore, chat: Chat, file_id: str) -> Upload:
    """For the customer."""
    async with store.tasks.editing() as editor:
        file = await _find(editor, chat, file_id)
        await files.count_download(editor.connection, file, chat.channel.spec.download_attempts)
        return await files.content_of(editor.connection, file)


async def delete(store: ChatStore, task_id: int, file_id: str) -> Chat:
    """For the customer."""
    async with store.tasks.editing() as editor:
        chat = await _lock(store, editor, task_id)
        file = await _find(editor, chat, file_id)
        if not (file.is_customers and chat.channel.spec.delete_files):
            raise Forbidden("You may not delete this file.")
        await files.delete(editor.connection, file)
        chat.post(chat.customer, "file_deleted", file.name, data=_facts(file))
        await store.save(editor, [chat])
    return chat


async def _lock(store: ChatStore, editor: Editor, task_id: int) -> Chat:
    if chat := (await store.lock(editor, [task_id])).get(task_id):
        return chat
    raise NotFound(f"There is no chat {task_id}.")


async def _find(editor: Editor, chat: Chat, file_id: str) -> File:
    file = await files.find(editor.connection, file_id)
    if file.chat_id != chat.task_id or file.for_agents:
        raise NoSuchFile(file_id)
    return file


def _facts(file: File) -> dict[str, str]:
    return {"file-id": file.id, "file-name": file.name, "file-size": str(file.size)}
