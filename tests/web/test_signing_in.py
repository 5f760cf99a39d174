import re

import pyotp
from oidc_provider_mock import User, run_server_in_thread
from playwright.sync_api import expect

from tests.support.configs import config, user
from tests.support.mail_servers import free_port
from tests.support.server import Server
from tests.web.conftest import Console
from tests.web.talking import smtp as smtp


def test_through_a_real_provider_to_the_audit_log(database_url, tmp_path, page, monkeypatch):
    monkeypatch.setenv("AUTHLIB_INSECURE_TRANSPORT", "1")
    tess = User(sub="t-1", claims={"email": "tess@example.org", "email_verified": True})
    with run_server_in_thread(user_claims=[tess], require_nonce=True) as provider:
        issuer = f"http://127.0.0.1:{provider.server_port}"
        settings = {
            "OIDC_ISSUER": issuer,
            "OIDC_CLIENT_ID": "c",
            "OIDC_CLIENT_SECRET": "s",
            "PASSWORDS": "false",
        }
        environment = {f"CORDBOARD_{name}": value for name, value in settings.items()}
        with Server(tmp_path, "--database-url", database_url, environment=environment) as server:
            server.apply(config(user("tess", email="tess@example.org", roles=["tenant_admin"])))
            console = Console(server, page)
            # The provider's page names a style sheet on another host.
            page.route(re.compile("^https://"), lambda route: route.fulfill(body=""))
            page.goto(f"{server.url}/audit")
            expect(page.get_by_role("button", name="Emergency login")).to_be_visible()
            console.check_access()
            page.get_by_role("link", name="Use your company's login").click()
            console.press("t-1")
            expect(console.row("Logged in")).to_contain_text("sso")
            page.get_by_label("Action").select_option("user_added")
            expect(console.row("Logged in")).to_have_count(0)
            with page.expect_download() as download:
                page.get_by_role("link", name="Export").click()
            assert "user_added,tess" in download.value.path().read_text()
            page.goto("about:blank")
            page.errors[:] = [each for each in page.errors if issuer not in each]


def test_from_an_invitation_to_a_login_with_a_code(database_url, tmp_path, smtp, page):
    port = free_port()
    settings = {
        "SMTP_URL": smtp.url,
        "MAIL_FROM": "help@example.org",
        "PUBLIC_URL": f"http://127.0.0.1:{port}",
    }
    server = Server(
        tmp_path,
        "--database-url",
        database_url,
        environment={f"CORDBOARD_{k}": v for k, v in settings.items()},
    )
    server.port = port
    with server:
        server.apply(
            config({"name": "ada", "email": "ada@example.org"}, require_second_factor=True)
        )
        console = Console(server, page)
        server.api().post("/invitations", json={"name": "ada"})
        page.goto(re.search(r"http\S+", smtp.message().get_content())[0])
        for label in ("New password", "New password again"):
            page.get_by_label(label, exact=True).fill("chosen now")
        console.press("Save")
        expect(page.get_by_text("Your password is changed.")).to_be_visible()
        console.log_in("ada", "chosen now", "/settings")
        page.get_by_label("One-time code").fill(pyotp.TOTP(page.locator("code").inner_text()).now())
        console.check_access()
        console.press("Confirm")
        recovery = page.locator("pre").inner_text().split()
        console.press("I have kept them")
        expect(console.card("Where you are logged in")).to_contain_text("This browser")
        console.log_out()
        console.log_in("ada", "chosen now", "/settings")
        page.get_by_label("One-time code").fill(recovery[0])
        console.press("Log in")
        console.press("New token")
        console.dialog.get_by_label("Name").fill("script")
        console.press("Create")
        expect(console.dialog).to_contain_text("cb_")
        console.allow_refusals(401)
        console.allow_refusals(403)  # the page itself, before the second factor was set up
        page.goto("about:blank")
