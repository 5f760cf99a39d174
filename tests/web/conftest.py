import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.support.configs import config, user
from tests.support.server import PASSWORD

RULES = [{"process": "General"}, {"when": "data.amount > 1000", "process": "Refunds"}]
PROCESSES = [{"name": "General", "sla": "30m"}, {"name": "Refunds", "sla": "2d", "priority": 50}]


class Console:
    def __init__(self, server, page):
        self.server, self.page = server, page

    def log_in(self, name="sue", password=PASSWORD, path="/tasks"):
        self.page.goto(self.server.url + path)
        self.page.get_by_label("User name").fill(name)
        self.page.get_by_label("Password").fill(password)
        self.press("Log in")

    def log_out(self, within=None):
        """A request that was under way may be refused, and the browser logs that."""
        self.press("Log out", within)
        expect(self.page.get_by_text("You have logged out.")).to_be_visible()
        self.allow_refusals(401)

    def press(self, name, within=None):
        (within or self.page).get_by_role("button", name=name, exact=True).click()

    @property
    def dialog(self):
        return self.page.get_by_role("dialog")

    def row(self, text):
        return self.page.locator("tbody tr").filter(has_text=text)

    def capture(self, *drafts):
        body = [{"solution": "Service", **draft} for draft in drafts]
        return [each["task"] for each in self.server.api().post("/tasks", json=body).json()]

    def total(self, **filters):
        return self.server.api().get("/tasks", params=filters).json()["total"]

    def expect_refusal(self):
        """The browser logs each 4xx that it gets. This takes one that the test caused."""
        [error] = self.page.errors
        assert "status of 4" in error
        self.page.errors.clear()

    def allow_refusals(self, status, path=""):
        """For a request that may have been under way when its subject went."""
        self.page.errors[:] = [
            each for each in self.page.errors if not (f"of {status}" in each and path in each)
        ]

    def check_access(self):
        """In both themes."""
        self.page.mouse.move(0, 0)
        for theme in ("dark", "light"):
            self.page.evaluate(
                "theme => document.documentElement.dataset.mantineColorScheme = theme", theme
            )
            self.page.evaluate("document.getAnimations().forEach(each => each.cancel())")
            findings = Axe().run(self.page).response["violations"]
            assert [(each["id"], each["nodes"][0]["html"], theme) for each in findings] == []

    def card(self, name):
        return self.page.get_by_role("region", name=name, exact=True)

    def tile(self, label):
        return self.page.locator(".tiles .card").filter(has_text=label).locator("dd").first


@pytest.fixture
def console(server, page):
    solution = {"rules": RULES, "capture_points": ["crm"]}
    made = Console(server, page)
    made.configuration = config(
        user("ada", skills={"billing": 3}), processes=PROCESSES, solution=solution
    )
    server.apply(made.configuration)
    return made
