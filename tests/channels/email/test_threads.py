"""Nothing from a customer is lost, and a thread stays with one agent."""

import pytest

from cordboard.channels.email.threads import ThreadKeeper
from cordboard.tasks.customers.erasure import Retention
from tests.support.channels import with_channels
from tests.support.mail_servers import MAIL_PASSWORD, Dovecot

FOLLOWS = "In-Reply-To: <1@example.org>"


@pytest.mark.parametrize(
    ("headers", "is_task"),
    [
        (["Auto-Submitted: auto-generated"], True),
        (["Auto-Submitted: auto-forwarded"], True),
        (["Precedence: bulk", "Return-Path: <>"], True),
        (["Subject: Automatic reply: my own words"], True),
        (["Auto-Submitted: auto-replied", "X-Failed-Recipients: a@example.org"], True),
        (["Auto-Submitted: Auto-Replied (vacation)"], False),
        (["X-Autoreply: yes"], False),
        (["Auto-Submitted: auto-generated", "Subject: Automatic reply: Mail 1"], False),
    ],
)
async def test_only_a_true_automatic_reply_makes_no_task(post, headers, is_task):
    first, second = await post.arrive(), await post.arrive(FOLLOWS, *headers)
    assert (await post.centre.call("sue", "GET", f"/tasks/{second['id']}")).is_success == is_task
    assert [each["set_aside"] for each in await post.thread(first)] == [
        None,
        None if is_task else "automatic_reply",
    ]
    assert len(await post.set_aside()) == (not is_task)


async def test_what_is_set_aside_is_listed_with_its_reason_and_can_be_made_a_task(post):
    centre, first = post.centre, await post.arrive()
    await post.answer(first)
    await post.arrive(raw=post.smtp.envelopes[0].content)
    await post.arrive(raw=b"Received: by another way\r\n" + first["raw"])
    assert await post.arrive(raw=first["raw"]) is None
    own = await post.arrive(sender="help@example.com")
    listed = await post.set_aside()
    assert [each["mail"]["set_aside"] for each in listed] == [
        "own_address",
        "duplicate",
        "own_mail",
    ]
    assert "our own mailboxes" in listed[0]["reason"]
    page = await centre.ok("sue", "GET", "/mails/set-aside?limit=2")
    rest = await centre.ok("sue", "GET", f"/mails/set-aside?cursor={page['next_cursor']}")
    assert (page["items"] + rest["items"], rest["next_cursor"]) == (listed, None)
    original = f"/mails/{own['id']}/files/{listed[0]['mail']['original']['id']}"
    assert (await centre.call("sue", "GET", original)).content == own["raw"]

    answers = [await centre.call("sue", "POST", f"/mails/{own['id']}/task") for _ in range(2)]
    assert [each.status_code for each in answers] == [201, 409]
    assert ((await centre.pull("bo"))["id"], len(await post.set_aside())) == (own["id"], 2)


async def test_a_reused_id_hides_no_mail(post):
    await post.answer(await post.arrive())
    await post.arrive(f"Message-ID: {post.smtp.message()['message-id']}")
    for size in (1, 2):
        scan = ["Message-ID: <scan@example.org>", "Subject: Scan", "Content-Type: image/png"]
        await post.arrive(*scan, body="x" * size)
    assert (await post.centre.ok("sue", "GET", "/tasks"))["total"] == 4


async def test_the_original_is_kept_until_erasure_or_retention(post):
    centre, kim, lee = post.centre, await post.arrive(), await post.arrive(sender="lee@example.org")
    await post.arrive(sender="help@example.com")
    [mail] = await post.thread(kim)
    original = await centre.call("sue", "GET", f"/tasks/{kim['id']}/files/{mail['original']['id']}")
    assert (original.content, mail["files"]) == (kim["raw"], [])
    await centre.ok(
        "admin", "POST", "/erasures", {"customer_id": (await centre.get(kim))["customer_id"]}
    )
    assert len(await centre.sql("SELECT FROM files")) == 2
    await centre.act("sue", lee, "cancel")
    await centre.apply(with_channels(retention="1d"))
    await centre.tick("2d")
    await Retention(centre.core.tasks).run_once(centre.now)
    assert await centre.sql("SELECT FROM files") == []


async def test_a_follow_up_waits_for_the_holder_however_long(post):
    centre, first = post.centre, await post.arrive()
    await centre.pull("ada")
    second, third = await post.arrive(FOLLOWS), await post.arrive(FOLLOWS)
    await centre.ready("bo")
    await centre.tick("3h")
    assert await centre.in_hand("bo") == []
    assert f"who has task {first['id']}" in (await centre.get(second, "/why"))["summary"]
    await post.operate("/workbins/Personal", "AddEmail", id=first["id"])
    await centre.tick()
    assert await centre.in_hand("bo") == []
    await post.operate("/workbins/Personal", "PullEmail", id=first["id"])
    await centre.act("ada", first, "complete")
    await centre.tick()
    assert await centre.in_hand("bo") == []
    assert await centre.pull("ada") and await centre.holder(second) == "ada"
    await centre.act("ada", second, "transfer", agent="bo")
    await centre.tick()
    assert (await centre.holder(second), await centre.pull("ada")) == ("bo", None)
    await centre.act("sue", second, "cancel")
    await centre.tick()
    assert await centre.holder(third) == "bo"


async def test_two_waiting_mails_of_a_thread_go_to_one_agent(post):
    await post.configure(capacity=2)
    centre, mails = post.centre, [await post.arrive(), await post.arrive(FOLLOWS)]
    for name in ("ada", "bo"):
        await centre.ok(name, "PUT", "/me/presence", {"ready": True})
    await centre.tick()
    assert [await centre.holder(each) for each in mails] == ["ada", "ada"]


async def test_a_follow_up_is_never_stranded(post):
    centre, first, second = post.centre, await post.arrive(), await post.arrive(FOLLOWS)
    async with centre.core.tasks.transaction() as transaction:  # as another request might
        await transaction.lock_tasks([int(second["id"])])
        await centre.act("sue", first, "hold")
    assert await centre.pull("bo") is None
    await ThreadKeeper(centre.core.tasks).run_once(centre.now)
    assert (await centre.pull("bo"))["id"] == second["id"]


async def test_two_agents_in_one_thread_know_of_each_other(post):
    centre, first, second = post.centre, await post.arrive(), await post.arrive(FOLLOWS)
    await centre.act("sue", second, "transfer", agent="bo")
    await centre.act("sue", first, "transfer", agent="ada")
    await centre.pull("bo")
    draft = await post.operate(f"/emails/{second['id']}", "Reply", "bo", body="Mine.")
    await centre.tick("1s")
    await post.answer(first)
    assert (await centre.get(second, "/conversation", by="bo"))["also_held_by"] == ["ada"]
    tries = [await post.operate(draft["path"], "Send", "bo") for _ in range(2)]
    assert ("ada has answered" in tries[0]["statusMessage"], tries[1]["statusCode"]) == (True, 0)


async def test_mail_flagged_as_deleted_is_skipped(post):
    with Dovecot().running() as box:
        await post.configure(imap=box.url, imap_password=MAIL_PASSWORD)
        box.deliver(b"Subject: gone\r\n\r\nx", "\\Deleted")
        box.deliver(b"Subject: here\r\n\r\nx")
        await post.read_mailbox()
    tasks = (await post.centre.ok("sue", "GET", "/tasks"))["items"]
    assert [each["data"]["Subject"] for each in tasks] == ["here"]


async def test_pictures_show_and_remote_ones_only_on_request(post):
    body = '<p>See</p><img src="data:image/png;base64,UE5H"><img src="https://example.org/t.gif">'
    centre, task = post.centre, await post.arrive("Content-Type: text/html", body=body)
    [mail] = await post.thread(task)
    address = f"/api/v1/tasks/{task['id']}/files/{mail['files'][0]['id']}"
    assert (mail["html"], mail["remote_pictures"]) == (f'<p>See</p><img src="{address}">', 1)
    for asked in (False, True):
        path = f"/tasks/{task['id']}/mails/{mail['id']}/html?remote_pictures={asked}"
        page = await centre.call("sue", "GET", path)
        [policy] = page.headers.get_list("content-security-policy")
        assert ("t.gif" in page.text, "https:" in policy, address in page.text) == (
            asked,
            asked,
            True,
        )


async def test_first_responses_and_reopened_threads_are_counted(post):
    centre, first = post.centre, await post.arrive()
    await post.arrive(FOLLOWS, body="Meanwhile")
    await post.answer(first)
    await centre.act("ada", first, "complete")
    await centre.drain("ada")
    await centre.tick("1s")
    again = await post.arrive(FOLLOWS, body="It broke again")
    await post.arrive(sender="lee@example.org")
    figures, _ = (await centre.ok("sue", "GET", "/breakdown"))["totals"]
    assert (figures["tasks"], figures["answered"], figures["first_response_s"]) == (4, 1, 2)
    listed = await centre.ok("sue", "GET", f"/tasks?{figures['filters']['reopened']}")
    assert (figures["reopened"], [each["id"] for each in listed["items"]]) == (1, [again["id"]])


async def test_a_task_has_its_senders_name_and_the_notes_of_its_thread(post):
    first = await post.arrive(sender='"=?utf-8?q?Carla_D=C3=ADaz?=" <carla@example.org>')
    await post.centre.act("sue", first, "notes", text="Ask accounts")
    form = await post.arrive(FOLLOWS, "Reply-To: kim@example.org", sender="Shop <a@example.org>")
    own, other = [await post.centre.get(each, "/conversation") for each in (first, form)]
    assert [each["task"]["data"].get("FromPersonal") for each in (own, other)] == [
        "Carla Díaz",
        None,
    ]
    assert [(each["task_id"], each["text"]) for each in other["notes"]] == [
        (first["id"], "Ask accounts")
    ]
