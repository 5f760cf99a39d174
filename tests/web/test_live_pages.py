"""What the user is doing must outlast a change that comes at the same moment."""

from contextlib import contextmanager
from functools import partial

import pytest
from playwright.sync_api import expect

from tests.support.channels import EMAIL, LETTER, with_channels
from tests.web.held import Held

DRAFT = "localStorage['cordboard draft ada 1 reply']"


@contextmanager
def pressing(page, link):
    link.hover()
    page.mouse.down()
    yield
    with page.expect_download(timeout=10_000) as download:
        page.mouse.up()
    assert download.value.failure() is None


@pytest.mark.parametrize(("name", "path"), [("ada", "/desk?task={id}"), ("sue", "/tasks/{id}")])
def test_a_mails_file(console, page, server, name, path):
    server.apply(with_channels())
    server.api().post(server.url + EMAIL, data=LETTER, files={"files": ("a.txt", b"one")})
    task = server.api("ada").post("/me/next").json()
    change = partial(server.api().patch, f"/tasks/{task['id']}")
    change(json={"data": {"note": "Before"}})
    console.log_in(name, path=path.format(**task))
    with pressing(page, page.get_by_role("link", name="a.txt")):
        change(json={"data": {"note": "After"}})
        server.api("ada").put("/me/presence", json={"ready": True})
        expect(page.get_by_text("After", exact=True)).to_be_visible()


def test_a_report(console, page):
    console.capture({})
    console.log_in(path="/")
    with pressing(page, page.get_by_role("link", name="Backlog as CSV")):
        console.capture({})
        expect(console.tile("Waiting now")).to_have_text("2", timeout=15_000)


def test_a_list_that_was_being_renewed_adds_nothing_to_a_selection(console, page):
    first, _ = console.capture({}, {})
    console.log_in()
    expect(page.locator("tbody tr")).to_have_count(2)
    renewals = Held(page, "**/api/v1/lists", times=1)
    console.server.api().patch(f"/tasks/{first['id']}", json={"priority": 7})
    renewal = renewals[0]
    console.capture({})
    console.press("Select all 2 that match")
    console.press("Hold")
    expect(page.get_by_role("button", name="Hold 2 tasks")).to_be_visible()
    renewal.continue_()
    console.press("Hold 2 tasks")
    expect(page.get_by_text("Tasks changed:")).to_be_visible()
    assert (console.total(status="held"), console.total(status="queued")) == (2, 1)


def test_a_job_is_for_the_list_that_was_confirmed_though_another_has_come(console, page):
    console.capture({"capture_id": "apple"}, {"capture_id": "pear"})
    console.log_in(path="/tasks?text=apple")
    expect(page.locator("tbody tr")).to_have_count(1)
    lists = Held(page, "**/api/v1/lists", times=1)
    page.get_by_role("searchbox").fill("")
    page.wait_for_url("**/tasks")
    wider = lists[0]
    console.press("Select all 1 that match")
    console.press("Hold")
    wider.continue_()
    expect(page.locator("tbody tr")).to_have_count(2)
    console.press("Hold 1 task")
    expect(page.get_by_text("Tasks changed:")).to_be_visible()
    assert (console.total(status="held"), console.total(status="queued")) == (1, 1)


def test_logging_out_clears_the_other_tabs(console, page):
    console.log_in()
    expect(page.get_by_text("No task matches")).to_be_visible()
    with page.expect_popup() as opened:
        page.evaluate("void open('/settings')")
    expect(opened.value.get_by_label("Time zone")).to_be_visible()
    console.log_out()
    expect(opened.value.get_by_text("You have logged out.")).to_be_visible()


def test_a_desk_that_is_logging_out_is_not_sent_elsewhere(console, page, server):
    def linger(route):
        """The login has ended, and the desk hears of a change before the browser moves on."""
        answer = route.fetch(max_redirects=0)
        server.api("ada").put("/me/presence", json={"ready": True})
        page.wait_for_timeout(1500)
        route.fulfill(response=answer)

    console.log_in("ada")
    page.get_by_label("My state").select_option(label="Ready")
    page.route("**/api/v1/session", linger)
    console.log_out()


def test_a_logout_is_whole_when_another_refusal_overtakes_its_answer(console, page, server):
    def withhold_answer(route):
        route.fetch()
        server.api("ada").put("/me/presence", json={"ready": True})

    console.log_in("ada")
    expect(page.get_by_label("My state")).to_be_visible()
    with page.expect_popup() as opened:
        page.evaluate("void open('/desk')")
    expect(opened.value.get_by_label("My state")).to_be_visible()
    page.evaluate(f"{DRAFT} = 'Dear customer'")
    page.route("**/api/v1/session", withhold_answer)
    console.log_out()
    expect(opened.value.get_by_text("You have logged out.")).to_be_visible()
    assert page.evaluate(DRAFT) is None


def test_logging_out_warns_of_a_half_written_note(console, page):
    console.capture({})
    task = console.server.api("ada").post("/me/next").json()
    console.log_in("ada", path=f"/desk?task={task['id']}")
    page.get_by_role("textbox", name="Private note").fill("Rang twice")
    console.press("Log out")
    expect(console.dialog).to_contain_text("not sent will be lost")


def test_after_a_logout_that_failed_a_lapsed_login_keeps_its_page_and_drafts(console, page):
    console.log_in("ada", path="/desk")
    expect(page.get_by_label("My state")).to_be_visible()
    page.evaluate(f"{DRAFT} = 'Dear customer'")
    page.route("**/api/v1/session", lambda route: route.fulfill(status=503))
    console.press("Log out")
    expect(page.get_by_text("The server answered 503.")).to_be_visible()
    page.context.clear_cookies()
    page.evaluate("document.dispatchEvent(new Event('visibilitychange', {bubbles: true}))")
    expect(page.get_by_text("Your login has ended.")).to_be_visible()
    assert "next=%2Fdesk&" in page.url
    assert page.evaluate(DRAFT) == "Dear customer"
    console.allow_refusals(401)
    console.allow_refusals(503)
