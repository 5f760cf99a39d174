"""An agent's shift."""

import re
from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from tests.support.channels import CHAT, EMAIL, LETTER, ids_of, with_channels
from tests.support.server import execute
from tests.web.talking import (
    MARKUP,
    begin_chat,
    downloaded,
    say,
    send_file,
    take_next,
    visit,
)
from tests.web.talking import server as server
from tests.web.talking import shop as shop
from tests.web.talking import smtp as smtp


def test_a_chat_from_its_offer_to_its_rating(console, page, server, shop):
    server.apply(with_channels({"origins": shop}))
    server.api("sue").put(
        "/replies", json={"shortcut": "hi", "text": "Hi {{name}}!", "shared": True}
    )
    page.add_init_script(
        "window.told = []; window.Notification = class { static permission = 'granted';"
        " constructor(title) { told.push(title) } }"
    )
    console.log_in("ada")
    page.get_by_label("My state").select_option(label="Ready")
    expect(page.get_by_text("You are ready")).to_be_visible()
    kim = visit(page, shop)
    kim.get_by_label("Your name").fill(MARKUP)
    console.press("Start chat", kim)
    expect(page).to_have_title(re.compile(r"^\(1\) "))
    assert page.evaluate("told") == ["New work for you"]
    console.check_access()
    page.keyboard.press("Alt+A")
    expect(kim.get_by_text("ada joined")).to_be_visible()
    expect(page.get_by_role("log").get_by_text("ada joined")).to_be_visible()

    kim.clock.install()
    kim.clock.pause_at(datetime.now(UTC) + timedelta(seconds=30))  # Typing ends after a pause.
    kim.get_by_label("Message", exact=True).fill(MARKUP)
    expect(page.get_by_text("is typing")).to_be_visible()
    kim.clock.resume()
    kim.keyboard.press("Enter")
    expect(page.get_by_role("log").get_by_text(MARKUP, exact=True)).to_be_visible()
    writing = page.get_by_label("Message", exact=True)
    writing.press("/")
    console.dialog.get_by_role("option", name="hi").click()
    expect(writing).to_have_value(f"Hi {MARKUP}!")
    writing.press("!")
    expect(kim.get_by_text("ada is typing")).to_be_visible()
    writing.press("Enter")
    send_file(kim, "from-kim.txt")
    send_file(page, "from-ada.txt")
    assert downloaded(page, page.get_by_role("link", name="from-kim.txt")) == "from-kim.txt"
    console.press("Agents only")
    say(page, f"secret {MARKUP}", "Private note")
    send_file(page, "secret.txt")
    expect(page.get_by_role("link", name="secret.txt")).to_be_visible()
    page.get_by_label("Add a tag").fill(MARKUP)
    page.keyboard.press("Enter")
    expect(console.card("Customer").get_by_text(MARKUP)).to_be_visible()
    kim.reload()
    assert downloaded(kim, kim.get_by_role("button", name="from-ada.txt")) == "from-ada.txt"
    expect(kim.get_by_text(f"Hi {MARKUP}!")).to_be_visible()
    assert kim.get_by_text("secret").count() == kim.locator("img, b").count() == 0
    assert page.locator("img[src=x]").count() == 0
    console.check_access()
    type(console)(server, kim).check_access()

    console.press("End chat", kim)
    expect(kim.get_by_text("The chat has ended.")).to_be_visible()
    kim.reload()
    kim.get_by_label("4 of 5").check()
    kim.get_by_label("Comment").fill(MARKUP)
    type(console)(server, kim).check_access()
    console.press("Send rating", kim)
    expect(kim.get_by_text("Thank you for your rating")).to_be_visible()
    transcript = downloaded(kim, kim.get_by_role("button", name="Save the transcript"))
    assert (f"ada: Hi {MARKUP}" in transcript, "secret" in transcript) == (True, False)
    expect(page.get_by_text("The chat has ended.")).to_be_visible()
    console.press("Complete")
    console.dialog.get_by_label("Disposition").select_option("refunded")
    console.press("Complete", console.dialog)
    expect(page.get_by_text("You have no work in hand")).to_be_visible()
    [task] = server.api().get("/tasks").json()["items"]
    assert [task[key] for key in ("disposition", "rating", "rating_comment", "tags")] == [
        "refunded",
        4,
        MARKUP,
        [MARKUP],
    ]
    console.log_out()
    assert server.api("ada").get("/me/presence").json()["ready"] is False
    console.log_in("sue", path=f"/tasks/{task['id']}")
    expect(page.get_by_text(f"secret {MARKUP}")).to_be_visible()
    expect(page.get_by_text(f"4 of 5: {MARKUP}")).to_be_visible()


def test_several_chats_a_consultation_and_a_transfer(console, page, server):
    server.apply(with_channels())
    first, second = (begin_chat(server, name) for name in ("Kim", "Lee"))
    console.log_in("ada")
    for name in ("Kim", "Lee"):
        take_next(console, name)
    page.get_by_role("textbox", name="Message").fill("half a thought")
    server.api().post(
        f"{server.url}{CHAT}/{first['chatId']}/send", data=ids_of(first) | {"message": "Hello?"}
    )
    page.get_by_role("button", name=re.compile("Kim.*1 new")).click()
    expect(page.get_by_role("log").get_by_text("Hello?")).to_be_visible()
    console.press("Consult")
    expect(console.dialog.get_by_role("combobox")).to_contain_text("bo: away")
    console.press("Invite", console.dialog)
    expect(console.dialog).to_have_count(0)
    assert [each["role"] for each in server.api("bo").get("/me/desk").json()["items"]] == [
        "invited"
    ]
    console.press("Transfer")
    console.dialog.get_by_label("To agent").select_option("bo")
    console.dialog.get_by_label("Note for your colleague").fill("Wants a refund")
    console.check_access()
    console.press("Transfer", console.dialog)
    page.get_by_role("button", name=re.compile("Lee")).click()
    expect(page.get_by_role("textbox", name="Message")).to_have_value("half a thought")
    task = server.api().get(f"/tasks/{first['chatId']}").json()
    assert task["requested_agent"] == "bo"
    assert server.api().get(f"/tasks/{second['chatId']}").json()["assigned_to"] == "ada"

    other = type(console)(server, page.context.browser.new_page())
    other.log_in("bo")
    take_next(other, "Kim")
    expect(other.page.get_by_role("log")).to_contain_text("Wants a refund")


def test_a_mail_is_noted_snoozed_and_answered(console, page, server, smtp):
    server.apply(with_channels())
    server.api().post(
        server.url + EMAIL,
        data=LETTER | {"text": MARKUP, "subject": f"s {MARKUP}"},
        files={"files": ("a.txt", b"one")},
    )
    console.log_in("ada")
    take_next(console, "Kim Lee")
    expect(page.get_by_role("log").get_by_text(MARKUP, exact=True)).to_be_visible()
    assert downloaded(page, page.get_by_role("link", name="a.txt")) == "one"
    console.press("Private note")
    say(page, "Ask accounts", "Private note")
    expect(page.get_by_role("log").get_by_text("Ask accounts")).to_be_visible()
    console.press("Snooze")
    console.dialog.get_by_label("In an hour").check()
    console.press("Snooze", console.dialog)
    expect(page.get_by_role("heading", name="Snoozed")).to_be_visible()
    [task] = server.api().get("/tasks", params={"status": "held"}).json()["items"]
    assert (
        3000 < (datetime.fromisoformat(task["snoozed_until"]) - datetime.now(UTC)).seconds <= 3600
    )
    page.get_by_role("button", name=re.compile("Kim Lee")).click()
    console.press("Wake now")
    expect(page.get_by_text("You have no work in hand")).to_be_visible()
    take_next(console, "Kim Lee")

    console.press("To the customer")
    console.press("Reply")
    page.get_by_role("textbox", name="Mail text").click(position={"x": 20, "y": 12})
    page.keyboard.press("Control+Home")
    page.keyboard.type("It is ")
    page.keyboard.press("Control+b")
    page.keyboard.type("attached")
    send_file(page, "invoice.txt")
    expect(page.get_by_role("button", name="Remove invoice.txt")).to_be_visible()
    console.check_access()
    console.press("Send")
    expect(page.get_by_text("Sent", exact=True)).to_be_visible()
    sent = smtp.message()
    assert "It is <strong>attached</strong>" in sent.get_body(["html"]).get_content()
    assert sent.get_body(["plain"]).get_content().startswith("It is attached")
    assert [each.get_filename() for each in sent.iter_attachments()] == ["invoice.txt"]
    assert "Ask accounts" not in sent.as_string()


def test_a_new_mail_from_the_palette_and_a_pause(console, page, server, smtp):
    server.apply(with_channels())
    console.log_in("ada")
    page.get_by_label("My state").select_option("OnBreak")
    expect(page.get_by_label("My state")).to_have_value("OnBreak")
    assert server.api("ada").get("/me/desk").json()["pause_reason"] == "OnBreak"
    page.get_by_role("heading", name="My work").click()
    page.keyboard.press("?")
    expect(console.row("Next task")).to_contain_text("Alt+N")
    page.keyboard.press("Escape")
    page.keyboard.press("Control+k")
    console.dialog.get_by_role("combobox").fill("new mail")
    console.check_access()
    page.keyboard.press("Enter")
    page.get_by_label("To", exact=True).fill("kim@example.org")
    page.get_by_label("Subject").fill("News")
    page.get_by_role("textbox", name="Mail text").fill("Hello")
    page.keyboard.press("Control+Enter")
    assert smtp.message()["Subject"] == "News"


def test_only_the_visible_part_of_a_long_chat_is_drawn(console, page, server, database_url):
    server.apply(with_channels())
    chat = begin_chat(server, "Kim")
    execute(
        database_url,
        """
        INSERT INTO chat_events (task_id, index, at, kind, party, text, data, for_agents)
        SELECT task_id, n, at, 'message', party, 'Line ' || n, '{}', false
        FROM chat_events, generate_series(2, 2001) AS n;
        UPDATE chats SET last_index = 2001
        """,
    )
    console.log_in("ada")
    take_next(console, "Kim")
    expect(page.get_by_text("Line 2001", exact=True).last).to_be_in_viewport()
    drawn = (
        "[...document.querySelectorAll('.bubble')]"
        ".filter(each => each.checkVisibility({contentVisibilityAuto: true})).length"
    )
    page.wait_for_function(f"() => {drawn} < 150")
    page.get_by_role("log").press("Home")
    expect(page.get_by_text("Line 2", exact=True)).to_be_in_viewport()
    sent = server.api().post(
        f"{server.url}{CHAT}/{chat['chatId']}/send", data=ids_of(chat) | {"message": "More"}
    )
    assert sent.json()["statusCode"] == 0, sent.text
    # `expect` would lay out every line while it waits, and so keep the page from running.
    page.wait_for_function("() => document.querySelector('.log').textContent.endsWith('More')")
    expect(page.get_by_text("Line 2", exact=True)).to_be_in_viewport()
    expect(page).to_have_title(re.compile(r"^\(1\) "))
    page.locator(".log + button").click()
    expect(page).to_have_title(re.compile("^Desk"))


def test_completing_can_take_the_next(console, page, server):
    console.capture({"data": {"Nickname": "First"}}, {"data": {"Nickname": "Second"}})
    console.log_in("ada")
    take_next(console, "First")
    console.press("Complete")
    console.dialog.get_by_label("Then take my next task").check()
    console.press("Complete", console.dialog)
    expect(page.get_by_role("heading", name="Second", exact=True).first).to_be_visible()
    assert console.total(status="completed") == 1
