import re

from playwright.sync_api import expect
from ruamel.yaml import YAML

from tests.support.channels import with_channels
from tests.support.mail_servers import free_port
from tests.support.server import PASSWORD, eventually, execute
from tests.web.conftest import Console
from tests.web.held import Held
from tests.web.talking import MARKUP, begin_chat, say, visit
from tests.web.talking import server as server
from tests.web.talking import shop as shop
from tests.web.talking import smtp as smtp


def fill(within, **values):
    for label, text in values.items():
        within.get_by_label(label.replace("_", " "), exact=True).and_(
            within.locator(":not([type=checkbox])")
        ).last.fill(text)


def apply(console):
    console.press("Apply…")
    console.press("Apply", console.dialog)
    expect(console.dialog).to_have_count(0)
    expect(console.page.get_by_role("button", name="Apply…")).to_be_disabled()


def test_from_an_empty_server_to_an_answered_chat(server, shop, page):
    console = Console(server, page)
    console.log_in("admin", path="/")
    page.get_by_label("The name of your organisation").fill("Kettles")
    page.get_by_label("User name").fill("ada")
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_label("We keep opening hours").check()
    fill(page, Days="daily", Hours="00:00-24:00", Sites_that_may_use_it=shop)
    page.get_by_label("A mailbox").check()
    sending = page.get_by_role("group", name="Server for sending")
    fill(page, Mail_address="help@example.org")
    sending.get_by_label("Server").fill(f"127.0.0.1:{free_port()}")
    console.press("Test the connection")
    expect(page.get_by_role("alert")).to_contain_text("Sending: Nothing listens on this port.")
    sending.get_by_label("Server").fill("")
    console.press("Test the connection")
    expect(page.get_by_text("The login works.")).to_be_visible()
    console.check_access()
    console.press("Create the centre")
    tag = f'<script src="{server.url}/static/widget.js" data-service="support"></script>'
    expect(page.get_by_text(tag)).to_be_visible()
    console.log_out()
    console.log_in("ada", path="/desk")
    page.get_by_label("My state").select_option(label="Ready")
    kim = visit(page, shop)
    kim.get_by_label("Your name").fill("Kim")
    console.press("Start chat", kim)
    console.press("Accept")
    say(page, "How can I help?")
    expect(kim.get_by_text("How can I help?")).to_be_visible()
    [task] = server.api().get("/tasks").json()["items"]
    [tenant] = YAML().load(server.api().get("/config").json()["text"])["tenants"]
    assert (task["process"], tenant["channels"]["chat"]["support"].get("process")) == (
        "Enquiries",
        None,  # So that rules decide.
    )


def test_forms_and_yaml_change_one_document_which_is_rolled_back(console, page, server):
    [task] = console.capture({"data": {"amount": 600}})
    text = server.api().get("/config").json()["text"]
    server.apply(f"# Ours\n{text}")
    console.log_in("admin", path="/configuration")
    console.press("Edit General")
    fill(console.dialog, Time_to_complete="soon")
    console.press("Done")
    expect(console.dialog.get_by_role("alert")).to_contain_text("soon")
    fill(console.dialog, Time_to_complete="45m")
    console.press("Add a step")
    fill(console.dialog, Skills="billing >= 2")
    console.check_access()
    console.press("Done")
    expect(console.row("General")).to_contain_text("billing >= 2")

    console.press("Rules")
    console.press("Add a rule")
    fill(console.dialog, When="data.amount > 500", Name=MARKUP)
    console.dialog.get_by_label("Process").select_option("Refunds")
    expect(console.dialog.get_by_label("Or its id")).to_have_value(task["id"])
    console.press("Try")
    expect(console.dialog.get_by_role("row", name="Process General Refunds")).to_be_visible()
    fill(console.dialog, When="data.amount > 550")
    expect(console.dialog.get_by_role("table")).to_have_count(0)
    console.press("Done")
    expect(console.row(MARKUP)).to_be_visible()

    console.press("YAML")
    editor = page.get_by_label("The configuration as YAML")
    expect(editor).to_contain_text("# Ours")
    expect(editor).to_contain_text("sla: 45m")
    editor.press("Control+End")
    page.keyboard.type("    dispo")
    page.get_by_role("option", name="dispositions").click()
    page.keyboard.insert_text("{a: 1}")
    expect(page.get_by_role("alert")).to_contain_text(re.compile(r"Line \d+: dispositions"))
    for _ in "{a: 1}":
        page.keyboard.press("Backspace")
    page.keyboard.insert_text("solved")
    console.press("Skills and groups")
    expect(console.card("Skills and groups")).to_contain_text("solved")
    apply(console)
    assert console.capture({"data": {"amount": 600}})[0]["process"] == "Refunds"
    assert server.api("ada").get("/me/choices").json()["dispositions"] == ["solved"]

    console.press("Versions")
    console.press("Version 3")
    expect(console.dialog.locator("[data-tone=good]").filter(has_text="45m")).to_be_visible()
    console.press("Close", console.dialog)
    console.press("Version 2")
    console.press("Restore this version…")
    console.press("Apply", console.dialog)
    expect(console.row("Version 4")).to_contain_text("In use")
    assert server.api().get("/config").json()["text"] == f"# Ours\n{text}"


def test_keys_are_listed_though_their_schema_comes_after_the_typing(console, page):
    schemas = Held(page, "**/config/schema.json")
    console.log_in("admin", path="/configuration")
    console.press("YAML")
    page.get_by_label("The configuration as YAML").press("Control+End")
    page.keyboard.type("    ", delay=150)
    page.keyboard.type("dispo")
    expect(page.get_by_role("alert")).to_contain_text("Line")
    page.wait_for_timeout(500)  # Any later change to the editor would ask again.
    schemas[0].continue_()
    expect(page.get_by_role("option", name="dispositions")).to_be_visible()


def test_enter_after_a_listed_key_stays_inside_its_block(console, page):
    console.log_in("admin", path="/configuration")
    console.press("YAML")
    editor = page.get_by_label("The configuration as YAML")
    editor.get_by_text("skills: [billing, french]").click()
    page.keyboard.press("End")
    page.keyboard.press("Enter")
    for typed, key in (("orc", "orchestration"), ("opt", "options")):
        page.keyboard.type(typed)
        page.get_by_role("option", name=key).click()
        page.keyboard.press("Enter")
        page.keyboard.insert_text("  ")
    assert editor.locator(".cm-activeLine").text_content() == " " * 8


def test_each_form_adds_its_thing_and_saves_it_again_unchanged(console, page, server):
    console.log_in("admin", path="/configuration")
    for tab, button, values in [
        ("People", "Add a user", {"User_name": "eve", "Password": PASSWORD}),
        ("Calendars", "Add a calendar", {"Name": "night", "Hours": "20:00-22:00, 23:00-02:00"}),
        ("Channels", "Add a chat", {"Name": "shop"}),
        ("Channels", "Add a mailbox", {"Name": "post", "Signature": "Yours,\nAcme"}),
        ("Channels", "Add a web form", {"Name": "returns"}),
        ("Webhooks", "Add a webhook", {"Name": "crm", "Address": "http://127.0.0.1:9/in"}),
        ("Processes", "Add a process", {"Name": "Repairs"}),
    ]:
        console.press(tab)
        console.press(button)
        fill(console.dialog, **values)
        console.press("Done")
        apply(console)
        console.press(f"Edit {next(iter(values.values()))}")
        console.press("Done")
        expect(console.dialog).to_have_count(0)
        expect(page.get_by_role("button", name="Discard")).to_be_disabled()
    assert server.api("eve").get("/me").json()["roles"] == ["agent"]
    console.press("Edit General")
    fill(console.dialog, Name="Usual")
    console.press("Done")
    apply(console)
    assert console.capture({})[0]["process"] == "Usual"


def test_an_edit_that_came_second_is_refused_kept_and_added_to_the_first(console, page, server):
    console.log_in("admin", path="/configuration")
    console.press("Edit General")
    fill(console.dialog, Time_to_complete="45m")
    console.press("Done")
    expect(console.row("General")).to_contain_text("45m")
    server.api().delete("/users/ada").raise_for_status()  # The edit hides her password.
    console.press("Apply…")
    expect(page.get_by_text("admin has changed the configuration")).to_be_visible()
    console.expect_refusal()
    expect(console.row("General")).to_contain_text("45m")
    console.press("Log out")
    expect(console.dialog).to_contain_text("not applied will be lost")
    console.press("Close", console.dialog)
    console.press("Add my changes to theirs")
    expect(page.get_by_text("since you began")).to_have_count(0)
    apply(console)
    text = server.api().get("/config").json()["text"]
    assert ("sla: 45m" in text, "ada" in text) == (True, False)

    console.press("Edit General")
    fill(console.dialog, Time_to_complete="50m")
    console.press("Done")
    expect(console.row("General")).to_contain_text("50m")
    server.apply(text.replace("45m", "20m"))
    console.press("Apply…")
    console.press("Add my changes to theirs")
    expect(page.get_by_text("You both changed the same lines")).to_be_visible()
    console.expect_refusal()


def test_two_rows_for_the_same_days_are_refused(console):
    console.log_in("admin", path="/configuration?part=calendars")
    console.press("Add a calendar")
    console.press("Add", console.dialog)
    fill(console.dialog, Name="office", Days="mon-fri", Hours="18:00-20:00")
    console.press("Done")
    expect(console.dialog.get_by_role("alert")).to_contain_text("mon-fri has two rows")


def test_a_supervisor_watches_whispers_moves_and_finds(console, page, server):
    server.apply(with_channels())
    begin_chat(server, "Kim")
    ada = server.api("ada")
    task = ada.post("/me/next").json()
    console.log_in(path="/team")
    expect(console.row("ada")).to_contain_text("Only on request")
    ada.put("/me/presence", json={"ready": True})
    console.press("Set not ready")
    expect(console.row("ada")).to_contain_text("Not ready")
    console.press("Skills", console.row("ada"))
    console.press("Add")
    fill(console.dialog, Level="4")
    console.press("Save")
    expect(console.row("ada")).to_contain_text("billing 4")
    console.row("ada").get_by_role("link").click()
    ada.post(f"/tasks/{task['id']}/messages", json={"text": "Your kettle is on its way"})
    console.press("Whisper")
    console.dialog.get_by_role("textbox").fill(MARKUP)
    console.press("Send")
    story = console.card("Timeline").locator(".stretch > *")
    expect(story).to_contain_text(["Captured", "ada", "Your kettle", MARKUP])
    page.get_by_role("link", name="Team").click()
    console.press("Move their work")
    console.press("Transfer")
    expect(console.row("ada").get_by_role("link")).to_have_count(0)
    expect(console.row("General").get_by_role("link")).to_have_text("1")
    page.get_by_role("link", name="Search").click()
    page.get_by_label("Words").fill("kettle")
    console.press("Find")
    expect(page.get_by_role("article")).to_contain_text("Your kettle is on its way")


def test_a_task_is_made_listed_by_its_subject_and_counted(console, page):
    console.log_in()
    console.press("New task")
    fill(console.dialog, Subject=MARKUP, Customer="C7")
    console.press("Create")
    expect(console.card("Timeline")).to_contain_text("Captured")
    page.get_by_role("link", name="Wallboard").click()
    expect(console.tile("Waiting now")).to_have_text("1")
    page.get_by_role("link", name="Breakdown").click()
    page.locator(".week").get_by_role("link").click()
    expect(page.locator("#tasks td").nth(1)).to_have_text(MARKUP)
    expect(page.locator("#tasks td").nth(2)).to_have_text("C7")


def test_what_is_failing_shows_on_every_page(console, page, server):
    closed = {"imap": f"imap://help@127.0.0.1:{free_port()}", "imap_password": "x"}
    server.apply(with_channels(email=closed))
    console.log_in(path="/team")
    expect(page.get_by_role("alert")).to_contain_text("Not working", timeout=30_000)


def test_a_database_that_takes_no_writes_is_named_alone(console, page, server, database_url):
    console.log_in(path="/team")
    expect(console.row("ada")).to_be_visible()
    name = database_url.partition("?")[0].rpartition("/")[2]
    others = "pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"
    execute(database_url, f"ALTER DATABASE {name} SET default_transaction_read_only = on")
    execute(database_url, f"SELECT pg_terminate_backend(pid) FROM {others}")

    def failing():
        return [each for each in server.api().get("/health").json()["parts"] if not each["ok"]]

    eventually(lambda: len(failing()) > 1 and server.api().get("/team").is_success)
    page.reload()
    expect(page.get_by_text("Not working: database", exact=True)).to_be_visible()
    expect(console.row("ada")).to_be_visible()
    page.goto("about:blank")
    page.errors.clear()  # Requests were cut off.
