import re
from zipfile import ZipFile

from playwright.sync_api import expect

from tests.support.server import execute

MARKUP = "<img src=x onerror=alert(1)>"


def test_logging_in_and_out(console, page):
    console.log_in(password="wrong", path="/people")
    expect(page.get_by_role("alert")).to_contain_text("password is wrong")
    console.check_access()
    console.log_in(path="/people")
    expect(page.get_by_role("heading", name="People")).to_be_visible()
    expect(console.row("supervisor")).to_be_visible()
    console.log_out()
    expect(page.get_by_role("status")).to_contain_text("logged out")


def test_an_idle_console_logs_out_by_itself(console, page):
    page.clock.install()
    console.log_in(path="/settings")
    expect(page.get_by_label("Time zone")).to_be_visible()
    page.clock.fast_forward("08:01:00")
    expect(page.get_by_role("status").filter(has_text="without activity")).to_be_visible()
    console.allow_refusals(401)


def test_the_list_is_live_and_markup_stays_text(console, page):
    console.log_in()
    expect(page.get_by_text("No task matches")).to_be_visible()
    late = {"capture_id": "late", "created_at": "2020-01-01T00:00:00Z"}
    [task, _] = console.capture(
        {"capture_id": MARKUP, "priority": 9, "data": {MARKUP: MARKUP}}, late
    )
    expect(console.row(MARKUP)).to_contain_text(re.compile("Queued.*min left"))
    expect(console.row("late")).to_contain_text("days late")
    console.server.api("ada").post("/me/next")
    expect(console.row(MARKUP)).to_contain_text("Assigned")
    console.check_access()

    page.get_by_role("link", name=task["id"], exact=True).click()
    expect(page.get_by_label("Attributes").get_by_text(MARKUP)).to_have_count(3)
    expect(page.get_by_label("Why")).to_contain_text("Assigned to ada")
    expect(page.get_by_label("Timeline")).to_contain_text("Pulled by ada")
    assert page.locator("img[src=x]").count() == 0
    console.check_access()


def test_tree_search_sorting_columns_and_paging(console, page):
    console.capture(
        *(
            {"capture_id": f"T{n}", "data": {"amount": n * 20, "town": f"town{n}"}}
            for n in range(60)
        )
    )
    console.log_in()
    total = page.locator("#total")
    expect(total).to_have_text("1–50 of 60")
    console.press("Next")
    expect(total).to_have_text("51–60 of 60")
    page.get_by_label("Scope").select_option(label="Process: Refunds")
    expect(total).to_have_text("9 tasks")

    console.press("Columns")
    console.dialog.get_by_label("amount").check()
    console.check_access()
    console.press("Show")
    console.press("amount")
    expect(page.locator("tbody tr").first).to_contain_text("1020")
    page.keyboard.press("/")
    page.keyboard.type("TOWN57")
    expect(total).to_have_text("1 task")
    page.reload()
    expect(console.row("T57")).to_contain_text("1140")


def test_building_using_and_deleting_a_filter(console, page):
    console.capture(
        {"capture_id": "small", "data": {"amount": 5}},
        {"capture_id": "large", "data": {"amount": 500}},
    )
    console.log_in()
    expect(console.row("small")).to_be_visible()
    console.press("New filter")
    console.dialog.get_by_role("textbox", name="Name", exact=True).fill("All")
    console.dialog.get_by_label("Kind of condition").select_option(index=1)
    console.press("Add condition")
    console.dialog.get_by_label("Attribute", exact=True).select_option("data.amount")
    console.dialog.get_by_label("Comparison").select_option(">")
    console.dialog.get_by_label("Value", exact=True).fill("100")
    console.press("Save")
    expect(console.dialog.get_by_role("alert")).to_contain_text("already a filter")
    console.expect_refusal()
    console.check_access()
    console.dialog.get_by_role("textbox", name="Name", exact=True).fill("Large")
    console.press("Save")
    expect(page.locator("tbody tr")).to_have_count(1)
    expect(page.get_by_label("Filter", exact=True)).to_have_value("Large")

    console.press("Edit filter")
    expect(console.dialog.get_by_label("Value", exact=True)).to_have_value("100")
    console.press("Delete")
    expect(page.locator("tbody tr")).to_have_count(2)


def test_acting_on_a_selection_by_keyboard_and_on_everything_that_matches(console, page):
    console.capture(*[{}] * 120)
    console.log_in()
    expect(page.locator("tbody tr")).to_have_count(50)
    for key in "jxjx":
        page.keyboard.press(key)
    expect(page.get_by_text("Selected: 2")).to_be_visible()
    console.press("Hold")
    with page.expect_response("**/api/v1/lists"):  # The list is made anew after a job.
        console.press("Hold 2 tasks")
    expect(page.get_by_text("Tasks changed: 2")).to_be_visible()
    expect(console.row("Held")).to_have_count(2)

    console.press("Select all 120 that match")
    console.capture({"capture_id": "newcomer"})
    console.press("Hold")
    console.press("Hold 120 tasks")
    expect(page.get_by_role("heading", name="Tasks changed: 118. Not changed: 2")).to_be_visible()
    console.check_access()
    console.press("Close", console.dialog)
    assert (console.total(status="held"), console.total(status="queued")) == (120, 1)

    console.press("Select all 121 that match")
    console.press("Modify")
    console.dialog.get_by_label("Priority").fill("+7")
    console.press("Save")
    expect(page.get_by_text("Tasks changed: 121")).to_be_visible()
    expect(console.row("newcomer").get_by_role("cell", name="7", exact=True)).to_be_visible()


def test_a_long_job_shows_its_progress_and_can_be_stopped(console, page, database_url):
    for _ in range(4):
        console.capture(*[{}] * 1000)
    execute(
        database_url,
        """
        CREATE FUNCTION slow() RETURNS trigger LANGUAGE plpgsql
            AS 'BEGIN PERFORM pg_sleep(0.005); RETURN NEW; END';
        CREATE TRIGGER slow BEFORE UPDATE ON tasks FOR EACH ROW EXECUTE FUNCTION slow()
        """,
    )
    console.log_in()
    console.press("Select all 4,000 that match")
    console.press("Cancel")
    console.press("Cancel 4,000 tasks")
    expect(page.get_by_role("progressbar")).to_be_visible()
    console.press("Stop")
    expect(page.get_by_text("Stopped.")).to_be_visible()
    assert console.total(status="queued") > 0


def test_acting_on_one_task(console, page):
    [task] = console.capture({"data": {"amount": 5}})
    console.log_in(path=f"/tasks/{task['id']}")
    state = page.locator("#state")
    for action, status in [("Hold", "Held"), ("Resume", "Queued")]:
        console.press(action)
        console.press(f"{action} task {task['id']}")
        expect(state).to_contain_text(status)
    console.press("Modify")
    console.dialog.get_by_label("amount").fill("5000")
    console.check_access()
    console.press("Save and restart")
    expect(page.get_by_label("Attributes")).to_contain_text("Refunds")
    console.press("Reassign")
    console.dialog.get_by_label("To agent").select_option("ada")
    console.press("Reassign", console.dialog)
    expect(page.get_by_label("Timeline")).to_contain_text("Transferred to ada")
    console.press("Cancel")
    console.press(f"Cancel task {task['id']}")
    expect(state).to_contain_text("Canceled")
    expect(page.get_by_role("button", name="Hold")).to_be_disabled()

    page.goto(f"{console.server.url}/tasks/999")
    expect(page.get_by_text("There is no task")).to_be_visible()
    page.goto("about:blank")  # The page asks again every few seconds.
    assert page.errors
    console.allow_refusals(404, "/tasks/999/")


def test_uploading_a_backlog_and_exporting_it(console, page, tmp_path):
    (file := tmp_path / "b.csv").write_text(
        "Ref,created_at,Amount\nA,01/02/2026,1500\nB,03/04/2026,5\nC,soon,5\n"
    )
    with ZipFile(tmp_path / "two.zip", "w") as archive:
        for name in ("a.csv", "b.csv"):
            archive.write(file, name)
    console.log_in(path="/import")
    page.locator("input[type=file]").set_input_files(archive.filename)
    expect(page.get_by_role("alert")).to_contain_text("the setting “Member of a zip”")
    console.expect_refusal()
    page.locator("input[type=file]").set_input_files(file)
    expect(page.get_by_role("alert")).to_contain_text("the setting “Dates”")
    console.expect_refusal()
    page.get_by_label("Dates").select_option(label="Day first")
    expect(console.row("2026-02-01")).to_contain_text("Queued in Refunds")
    page.get_by_label("capture_id").select_option("ref")
    expect(page.get_by_role("columnheader", name="capture_id")).to_be_visible()
    assert console.total() == 0
    console.press("Import the rows (3)")
    expect(page.get_by_text("Created: 2. Duplicates: 0. Rejected: 1.")).to_be_visible()
    console.check_access()

    page.get_by_role("link", name="See the tasks").click()
    console.row("Refunds").get_by_role("checkbox").check()
    for format, marker in [("csv", "Refunds"), ("xml", "</task>")]:
        console.press("Export")
        console.dialog.get_by_label("Format").select_option(format)
        with page.expect_download() as download:
            console.press("Download")
        text = download.value.path().read_text()
        assert (text.count(marker), "General" in text) == (1, False)
