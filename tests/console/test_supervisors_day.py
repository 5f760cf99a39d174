from playwright.sync_api import expect

from tests.support.configs import config
from tests.support.server import PASSWORD

MARKUP = "<img src=x onerror=alert(1)>"


def log_in(page, name, password=PASSWORD):
    page.get_by_label("User name").fill(name)
    page.get_by_label("Password").fill(password)
    page.get_by_role("button", name="Log in").click()


def test_a_supervisor_watches_a_task_come_and_go(server, page):
    server.apply(config("ada"))
    page.goto(server.url)
    log_in(page, "sue", "wrong")
    expect(page.get_by_role("alert")).to_contain_text("password is wrong")
    page.errors.clear()  # the 400 of that attempt
    log_in(page, "sue")
    expect(page.get_by_text("No task matches")).to_be_visible()

    task = server.api().post("/tasks", json={"solution": "Service", "capture_id": MARKUP}).json()
    row = page.get_by_role("row").filter(has_text=MARKUP)
    expect(row).to_contain_text("queued")
    row.get_by_role("button", name=task["id"]).click()
    expect(page.get_by_label("Why")).to_contain_text("ada may take it, but is not ready")
    server.api("ada").post("/me/next")
    expect(row).to_contain_text("assigned")

    cookie = {"Cookie": f"cordboard_session={page.context.cookies()[0]['value']}"}
    page.get_by_role("button", name="Log out").click()
    expect(page.get_by_label("User name")).to_be_visible()
    assert server.api().get("/me", auth=None, headers=cookie).status_code == 401
