from playwright.sync_api import expect


def give_a_past(console):
    server = console.server
    profile = {"customer_id": "C1", "FirstName": "<b>Kim</b>", "EmailAddress": "kim@example.org"}
    server.api().post(f"{server.url}/profiles", json=profile)
    service = {"customer_id": "C1", "service_type": "Shop visit", "Basket": {"items": 2}}
    server.api().post(f"{server.url}/services/start", json=service)
    console.capture({"customer_id": "C1"}, {"customer_id": "C1"})
    done = server.api("ada").post("/me/next").json()
    server.api("ada").post(f"/tasks/{done['id']}/complete", json={"disposition": "solved"})


def test_the_customer_page_shows_the_timeline_and_erases(console, page):
    give_a_past(console)
    console.log_in("admin", path="/customers")
    page.get_by_role("textbox", name="Customer").fill("KIM@example.org")
    console.press("Find")
    entries = page.locator(".timeline").get_by_role("listitem")
    expect(entries).to_contain_text(["waiting (now)", "handling (ada", "Shop visit"])
    expect(page.get_by_text("<b>Kim</b>", exact=True)).to_be_visible()
    console.check_access()
    entries.get_by_role("link").first.click()
    page.get_by_role("link", name="C1").click()
    console.press("Erase this customer")
    console.press("Erase for good")
    expect(page.get_by_text("No customer has this id")).to_be_visible()
    console.allow_refusals(404, "/journey?")  # It may have been loading.


def test_the_desk_has_the_timeline_beside_the_task(console, page):
    give_a_past(console)
    console.log_in("ada")
    console.press("Next task")
    entries = page.locator(".timeline").get_by_role("listitem")
    expect(entries).to_contain_text(["This task", "solved", "Shop visit"])
    console.check_access()
