"""What would hurt a customer."""

from playwright.sync_api import expect

from tests.support.channels import CHAT, EMAIL, LETTER, ids_of, with_channels
from tests.support.configs import config
from tests.web.held import Held
from tests.web.talking import begin_chat, say, send_file, take_next, visit
from tests.web.talking import server as server
from tests.web.talking import shop as shop
from tests.web.talking import smtp as smtp


def begin_reply(console):
    server = console.server
    server.apply(with_channels())
    server.api().post(server.url + EMAIL, data=LETTER)
    console.log_in("ada")
    take_next(console, "Kim Lee")
    console.press("Reply")


def test_a_half_typed_message_never_goes_to_another_customer(console, page, server):
    server.apply(with_channels())
    first, second = (begin_chat(server, name) for name in ("Kim", "Lee"))
    console.log_in("ada")
    for name in ("Kim", "Lee"):
        take_next(console, name)
    page.get_by_role("textbox", name="Message").press_sequentially("Your PIN is")
    server.api("sue").post(
        f"/tasks/{second['chatId']}/transfer", json={"agent": "bo", "reason": "Needs French"}
    )
    expect(console.card("Conversation")).to_contain_text("Reason: Needs French")
    page.keyboard.type(" 1234")
    page.keyboard.press("Enter")
    expect(console.card("Conversation")).to_contain_text("Your PIN is")
    page.get_by_role("button", name="Kim").click()
    expect(page.get_by_role("textbox", name="Message")).to_have_value("")
    events = server.api().get(f"/tasks/{first['chatId']}/conversation").json()["chat"]["events"]
    assert [each["kind"] for each in events] == ["joined", "joined"]


def test_enter_in_cc_sends_nothing_and_the_headers_are_saved(console, page, server):
    begin_reply(console)
    console.press("Cc and Bcc")
    page.get_by_label("Subject").fill("Changed")
    page.get_by_label("Cc", exact=True).fill("boss@example.org")
    page.keyboard.press("Enter")
    expect(page.get_by_text("Saved", exact=True)).to_be_visible()
    [draft] = server.api("ada").get("/drafts").json()["items"]
    assert (draft["state"], draft["cc"], draft["subject"]) == (
        "draft",
        ["boss@example.org"],
        "Changed",
    )


def test_a_transfer_with_no_choice_and_a_logout_hand_the_chat_on(console, page, server, shop):
    server.apply(with_channels({"origins": shop}))
    server.api("ada").post("/me/next")
    kim = visit(page, shop)
    kim.get_by_label("Your name").fill("Kim")
    console.press("Start chat", kim)
    expect(kim.get_by_text("Waiting for an agent")).to_be_visible()
    console.log_in("ada")
    take_next(console, "Kim")
    console.press("Transfer")
    console.press("Transfer", console.dialog)
    expect(kim.get_by_text("passing you to a colleague")).to_be_visible()
    console.log_out()

    console.log_in("bo")
    take_next(console, "Kim")
    expect(kim.get_by_text("bo joined")).to_be_visible()
    expect(kim.get_by_text("passing you to a colleague")).to_have_count(0)
    server.api("ada").post("/me/next")  # She is back.
    console.press("Log out")
    expect(console.dialog).to_contain_text("will go to a colleague")
    console.log_out(console.dialog)
    expect(kim.get_by_text("passing you to a colleague")).to_be_visible()
    assert console.total(status="queued") == 1
    console.allow_refusals(409, "/colleagues")  # The dialog may still have been asking.


def test_a_message_that_cannot_be_sent_stays_in_its_box(console, page, server):
    server.apply(with_channels())
    begin_chat(server, "Kim")
    console.log_in("ada")
    take_next(console, "Kim")
    page.route("**/api/v1/**", lambda route: route.abort())
    say(page, "Still here")
    expect(page.get_by_text("The server cannot be reached").first).to_be_visible()
    expect(page.get_by_role("textbox", name="Message")).to_have_value("Still here")
    page.unroute("**/api/v1/**")
    page.on("dialog", lambda warning: warning.accept())
    page.reload()
    expect(page.get_by_role("textbox", name="Message")).to_have_value("Still here")
    page.errors[:] = [each for each in page.errors if "ERR_FAILED" not in each]


def test_two_tabs_share_a_reply_and_a_private_mode_outlasts_a_reload(console, page, server):
    begin_reply(console)
    text = page.get_by_role("textbox", name="Mail text")
    expect(text).to_be_focused()
    page.keyboard.type("One")
    other = page.context.new_page()
    other.goto(page.url)
    other.get_by_role("textbox", name="Mail text").fill("One and two")
    expect(text).to_have_text("One and two")
    console.press("Private note")
    page.reload()
    expect(page.get_by_role("button", name="Private note")).to_have_attribute(
        "aria-pressed", "true"
    )


def test_a_message_that_comes_while_its_chat_is_loading_is_shown(console, page, server):
    server.apply(with_channels())
    chat = begin_chat(server, "Kim")
    streams, loads = Held(page, "**/me/desk/events"), Held(page, "**/conversation?*")
    console.log_in("ada")
    with page.expect_request("**/conversation?*"):
        take_next(console, "Kim")
    stale = loads[0].fetch()
    server.api().post(
        f"{server.url}{CHAT}/{chat['chatId']}/send", data=ids_of(chat) | {"message": "Hello?"}
    )
    streams[0].fulfill(body="")  # The only word of the change that the page gets.
    expect(console.card("My work").get_by_text("Hello?")).to_be_visible()
    loads[0].fulfill(response=stale)
    loads[1].continue_()
    expect(page.get_by_role("log").get_by_text("Hello?")).to_be_visible()


def test_a_mail_waits_for_its_file_and_an_unsent_one_is_not_forgotten(console, page, server, smtp):
    begin_reply(console)
    console.press("Cc and Bcc")
    page.get_by_label("Cc", exact=True).fill('"Fox, Fred" <fred@example.org>, Al <al@example.org>')
    console.press("Complete")
    expect(console.dialog).to_contain_text("have not sent it")
    console.press("Close", console.dialog)
    uploads = Held(page, "**/drafts/*/files*")
    send_file(page, "label.txt")
    console.press("Send")
    expect(page.get_by_text("Attaching label.txt")).to_be_visible()
    assert server.api("ada").get("/drafts").json()["items"][0]["state"] == "draft"
    uploads[0].continue_()
    expect(page.get_by_text("Sent", exact=True)).to_be_visible()
    sent = smtp.message()
    assert [each.get_filename() for each in sent.iter_attachments()] == ["label.txt"]
    assert sent["Cc"] == "fred@example.org, al@example.org"


def test_a_message_that_fails_late_returns_to_its_own_box(console, page, server):
    server.apply(with_channels())
    for name in ("Kim", "Lee"):
        begin_chat(server, name)
    console.log_in("ada")
    for name in ("Kim", "Lee"):
        take_next(console, name)
    messages = Held(page, "**/tasks/*/messages")
    say(page, "For Lee")
    for name, count in (("Kim", 0), ("Lee", 1)):
        page.get_by_role("button", name=name).click()
        expect(page.get_by_role("heading", name=name, exact=True)).to_be_visible()
        expect(page.get_by_role("log").get_by_text("For Lee")).to_have_count(count)
    messages[0].abort()
    expect(page.get_by_role("textbox", name="Message")).to_have_value("For Lee")
    page.errors[:] = [each for each in page.errors if "ERR_FAILED" not in each]


def test_no_key_after_a_slash_reaches_the_customer(console, page, server):
    server.apply(with_channels())
    server.api("ada").put("/replies", json={"shortcut": "hi", "text": "Hello"})
    begin_chat(server, "Kim")
    console.log_in("ada")
    with page.expect_response("**/api/v1/replies") as replies:
        take_next(console, "Kim")
    replies.value.finished()
    box = page.get_by_role("textbox", name="Message")
    box.click()
    page.keyboard.type("Well, /hi\n! See /usr/bin / /x")
    page.keyboard.press("Escape")
    expect(box).to_have_value("Well, Hello! See /usr/bin / /x")


def test_a_customer_whose_last_agent_logs_out_can_leave_a_message(console, page, server, shop):
    server.apply(with_channels({"origins": shop}))
    server.api("ada").post("/me/next")
    kim = visit(page, shop)
    kim.get_by_label("Your name").fill("Kim")
    console.press("Start chat", kim)
    Held(kim, "**/send")
    say(kim, "Where is it?")
    expect(kim.get_by_text("Sending: Where is it?")).to_be_visible()
    kim.reload()
    kim.unroute("**/send")
    expect(kim.get_by_label("Message", exact=True)).to_have_value("Where is it?")
    console.press("Send", kim)
    console.log_in("ada")
    take_next(console, "Kim")
    console.press("Log out")
    expect(console.dialog).to_contain_text("Nobody else takes chats")
    console.log_out(console.dialog)
    console.press("Leave a message instead", kim)
    kim.get_by_label("mail address").fill("kim@example.org")
    console.press("Send", kim.locator(".instead"))
    expect(kim.get_by_text("The chat has ended.")).to_be_visible()
    [task] = server.api().get("/tasks?status=queued").json()["items"]
    assert (task["media_type"], task["data"]["Subject"]) == ("email", "Where is it?")
    assert console.total(outcome="abandoned") == 0


def test_a_message_that_no_mailbox_can_answer_tells_the_agent_where_to_write(console, page, server):
    server.apply(config("ada", channels={"chat": {"help": {"solution": "Service"}}}))
    left = {"fromAddress": "kim@example.org", "text": "Where is it?"}
    server.api().post(f"{server.url}/genesys/2/chat/help/message", data=left)
    console.log_in("ada")
    console.press("Next task")
    expect(page.get_by_text("Answer kim@example.org from your own mail program.")).to_be_visible()
