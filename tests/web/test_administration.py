import httpx
from PIL import Image
from playwright.sync_api import expect

from tests.support.server import PASSWORD, eventually
from tests.web.held import Held


def test_users_and_skills(console, page):
    console.log_in("admin", path="/people")
    expect(console.row("billing 3")).to_be_visible()
    console.press("Add a skill")
    console.dialog.get_by_label("Name").fill("legal")
    console.press("Save")
    expect(console.row("legal")).to_contain_text("Nobody has it")
    console.press("Add a user")
    console.dialog.get_by_label("User name").fill("new")
    console.dialog.get_by_label("Password").fill("secret")
    console.dialog.get_by_label("legal").fill("4")
    console.check_access()
    console.press("Save")
    expect(console.row("legal 4")).to_contain_text("new")
    console.capture({"requested_skills": "legal >= 4"})
    assert console.server.api().post("/me/next", auth=("new", "secret")).status_code == 200

    console.press("Remove legal")
    console.press("Remove", console.dialog)
    expect(console.row("legal")).to_have_count(0)
    console.check_access()


def test_an_icon_shows_in_the_task_list(console, page, tmp_path):
    Image.new("RGB", (64, 64), "red").save(tmp_path / "red.png")
    console.capture({})
    console.log_in(path="/icons")
    expect(page.get_by_text("no icon yet")).to_be_visible()
    console.press("Upload an icon")
    console.dialog.get_by_label("Picture").set_input_files(tmp_path / "red.png")
    console.press("Save")
    expect(console.row("red_16x16.png")).to_be_visible()
    console.check_access()
    page.get_by_role("link", name="Tasks").click()
    expect(page.get_by_role("img", name="workitem")).to_have_js_property("naturalWidth", 16)


def test_personal_settings(console, page):
    console.capture({"created_at": "2026-03-02T09:00:00Z"})
    console.log_in(path="/settings")
    page.get_by_label("Time zone").select_option("Asia/Tokyo")
    page.get_by_label("Date and time").select_option("dd.MM.yyyy HH:mm")
    console.check_access()
    console.press("Save settings")
    expect(page.get_by_text("settings are saved")).to_be_visible()
    page.get_by_label("Present password").fill(PASSWORD)
    for label in ("New password", "New password again"):
        page.get_by_role("textbox", name=label, exact=True).fill("another")
    console.press("Change password")
    expect(page.get_by_text("password is changed")).to_be_visible()
    console.press("Light or dark")
    page.get_by_role("link", name="Tasks").click()
    expect(console.row("02.03.2026 18:00")).to_be_visible()
    expect(page.locator("html")).to_have_attribute("data-mantine-color-scheme", "dark")
    console.allow_refusals(401)  # of a request with the cookie from before the new password


def test_a_request_with_the_cookie_from_before_a_new_password_logs_nobody_out(console, page):
    loads = Held(page, "**/api/v1/tokens", times=1)
    console.log_in(path="/settings")
    page.get_by_label("Present password").fill(PASSWORD)
    early, cookies = loads[0], {each["name"]: each["value"] for each in page.context.cookies()}
    for label in ("New password", "New password again"):
        page.get_by_role("textbox", name=label, exact=True).fill("another")
    console.press("Change password")
    expect(page.get_by_text("password is changed")).to_be_visible()
    eventually(lambda: httpx.get(early.request.url, cookies=cookies).status_code == 401)
    with page.expect_response(lambda each: each.url == early.request.url and each.ok):
        early.fulfill(status=401)
    assert page.url.endswith("/settings")
    console.allow_refusals(401)


def test_an_agent_sees_only_their_own_tasks(console, page):
    console.capture({"capture_id": "mine"}, {"capture_id": "waiting"})
    console.log_in("ada")
    console.server.api("ada").post("/me/next")
    expect(page.get_by_text("General · mine")).to_be_visible()
    expect(page.get_by_text("waiting")).to_have_count(0)
