from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from tests.support.channels import CHAT, with_channels
from tests.support.configs import config, user
from tests.support.server import eventually
from tests.web.conftest import Console
from tests.web.talking import MARKUP, begin_chat, say, take_next, visit
from tests.web.talking import server as server
from tests.web.talking import shop as shop
from tests.web.talking import smtp as smtp


def test_the_sample_page_has_the_widget(console, page, server):
    server.apply(with_channels({"ask": ["name", "email", "subject"]}))
    server.api("ada").post("/me/next")
    page.goto(f"{server.url}{CHAT}/sample")
    console.press("Chat with us")
    for label, text in [
        ("Your name", "Kim"),
        ("mail address", "kim@example.org"),
        ("about", "Tax"),
    ]:
        page.get_by_label(label).fill(text)
    console.check_access()
    console.press("Start chat")
    expect(page.get_by_text("Waiting for an agent")).to_be_visible()
    [task] = server.api().get("/tasks").json()["items"]
    assert (task["data"]["Subject"], task["data"]["EmailAddress"]) == ("Tax", "kim@example.org")


def test_with_nobody_there_a_message_becomes_a_mail(console, page, server, shop):
    server.apply(with_channels({"origins": shop}))
    kim = visit(page, shop)
    expect(kim.get_by_text("Nobody can chat just now")).to_be_visible()
    for label, text in [
        ("Your name", "Kim"),
        ("mail address", "kim@example.org"),
        ("Message", MARKUP),
    ]:
        kim.get_by_label(label).fill(text)
    console.press("Send", kim)
    expect(kim.get_by_text("We have your message")).to_be_visible()
    task = server.api("ada").post("/me/next").json()
    [mail] = server.api().get(f"/tasks/{task['id']}/conversation").json()["mails"]
    assert (task["media_type"], mail["sender"], mail["text"]) == (
        "email",
        "kim@example.org",
        MARKUP,
    )


def test_a_closed_centre_says_when_it_opens(console, page, server, shop):
    day = (datetime.now(UTC) + timedelta(days=3)).strftime("%A")
    calendars = {"Hours": {"timezone": "UTC", "hours": {day[:3].lower(): "11:00-13:00"}}}
    server.apply(with_channels({"origins": shop, "calendar": "Hours"}, calendars=calendars))
    server.api("ada").post("/me/next")
    expect(visit(page, shop).get_by_text(f"We are closed until {day}")).to_be_visible()


def test_tabs_share_a_chat_and_count_what_is_unread(console, page, server, shop):
    server.apply(with_channels({"origins": shop}))
    ada = server.api("ada")
    ada.post("/me/next")
    kim = visit(page, shop)
    other = kim.context.new_page()
    other.goto(shop)
    kim.get_by_label("Your name").fill("Kim")
    console.press("Start chat", kim)
    expect(kim.get_by_text("Waiting for an agent")).to_be_visible()
    console.press("Hide", kim)
    task = ada.post("/me/next").json()
    ada.post(
        f"/tasks/{task['id']}/messages",
        json={"text": "See https://example.org/a. javascript:alert(1)"},
    )
    expect(kim.get_by_role("button", name="1 unread")).to_be_visible()
    other.get_by_role("button", name="1 unread").click()
    expect(other.get_by_role("link")).to_have_text(["https://example.org/a"])
    expect(kim.get_by_role("button", name="unread")).to_have_count(0)


def test_the_sites_language_words_and_colour(console, page, server):
    server.apply(with_channels())
    body = f"""
        <html lang=fr><style>* {{ color: red !important; font-size: 90px !important }}</style>
        <script src="{server.url}/static/widget.js" data-service="support" data-colour="#fd0"
                data-words='{{"name": "Pseudo"}}'></script>
    """
    page.route("**/shop", lambda route: route.fulfill(body=body, content_type="text/html"))
    page.goto(f"{server.url}/shop")
    launcher = page.get_by_role("button", name="Discuter avec nous")
    for name, value in [
        ("background-color", "rgb(255, 221, 0)"),
        ("color", "rgb(0, 0, 0)"),
        ("font-size", "14px"),
    ]:
        expect(launcher).to_have_css(name, value)
    launcher.click()
    expect(page.get_by_label("Pseudo")).to_be_focused()


def test_a_long_wait_is_shown_and_a_callback_is_booked_and_made(console, page, server, shop):
    services = {
        "chat": {"support": {"solution": "Service", "origins": shop, "callback": "ring"}},
        "callback": {"ring": {"solution": "Service", "origins": shop}},
    }
    server.apply(config(user("ada", capacity={"chat": 1, "callback": 1}), channels=services))
    for name in ("First", "Second"):
        begin_chat(server, name)
    server.api("ada").post("/me/next")
    opening = f"{server.url}{CHAT}/opening"  # Its view of the line can be two seconds old.
    eventually(lambda: 540 < (server.api().get(opening).json()["ewt"] or 0) < 660)
    kim = visit(page, shop)
    expect(kim.get_by_text("The wait is about 10 minutes.")).to_be_visible()
    kim.get_by_label("Your name").fill("Kim")
    console.press("Start chat", kim)
    expect(
        kim.get_by_text("You are number 2 in line. The wait is about 10 minutes.")
    ).to_be_visible()
    say(kim, "My boiler leaks")
    expect(kim.get_by_role("log")).to_contain_text("My boiler leaks")
    console.press("Ask us to call you instead", kim)
    kim.get_by_label("Your phone number").fill("call me")
    assert kim.get_by_label("When?").locator("option").count() > 50
    Console(server, kim).check_access()
    console.press("Call me", kim)
    expect(kim.get_by_text("Please check your phone number.")).to_be_visible()
    kim.get_by_label("Your phone number").fill("+33 1 23 45 67 89")
    console.press("Call me", kim)
    expect(kim.get_by_text("The chat has ended.")).to_be_visible()
    expect(kim.get_by_text("We will call you as soon as we can.")).to_be_visible()

    console.log_in("ada", path="/desk")
    take_next(console, "Kim")
    expect(page.get_by_role("log")).to_contain_text("My boiler leaks")
    number = page.get_by_role("link", name="+33123456789")
    expect(number).to_have_attribute("href", "tel:+33123456789")
    console.press("No answer")
    expect(number).to_have_count(0)
    assert console.total(status="captured", media_type="callback") == 1


def test_a_call_booked_for_later_is_still_shown_after_a_reload(console, page, server, shop):
    services = {
        "chat": {"support": {"solution": "Service", "origins": shop, "callback": "ring"}},
        "callback": {"ring": {"solution": "Service", "origins": shop}},
    }
    server.apply(config(channels=services))
    kim = visit(page, shop)
    console.press("Ask us to call you instead", kim)
    kim.get_by_label("Your phone number").fill("+33 1 23 45 67 89")
    kim.get_by_label("Your name").fill("Kim")
    kim.get_by_label("When?").select_option(index=10)
    console.press("Call me", kim)
    promise = kim.get_by_text("We will call you:").text_content()
    kim.reload()
    console.press("Chat with us", kim)
    expect(kim.get_by_text(promise)).to_be_visible()
