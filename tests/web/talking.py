"""A server that can send mail, a shop with the widget, and what customers and agents do there."""

import http.server
import threading

import pytest
from playwright.sync_api import expect

from tests.support.channels import CHAT
from tests.support.mail_servers import Smtp
from tests.support.server import Server

MARKUP = "<img src=x onerror=alert(1)><b>hi</b>"


@pytest.fixture
def smtp():
    with Smtp().running() as running:
        yield running


@pytest.fixture
def server(database_url, tmp_path, smtp):
    environment = {"CORDBOARD_SMTP_URL": smtp.url, "CORDBOARD_GWS_CSRF": "true"}
    with Server(tmp_path, "--database-url", database_url, environment=environment) as running:
        yield running


@pytest.fixture
def shop(server):
    """Another site, whose page holds the one tag."""
    tag = f'<script src="{server.url}/static/widget.js" data-service="support"></script>'

    class Site(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "text/html; charset=utf-8")
            self.send_header("Content-Security-Policy", f"default-src 'self' {server.url}")
            self.end_headers()
            self.wfile.write(
                f"<html lang=en><title>Shop</title><main><h1>Shop</h1></main>{tag}".encode()
            )

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Site) as site:
        threading.Thread(target=site.serve_forever).start()
        yield f"http://127.0.0.1:{site.server_port}"
        site.shutdown()


def send_file(page, name):
    file = {"name": name, "mimeType": "text/plain", "buffer": name.encode()}
    page.locator("input[type=file]").first.set_input_files(file)


def downloaded(page, control):
    with page.expect_download() as download:
        control.click()
    return download.value.path().read_text()


def visit(page, shop):
    customer = page.context.browser.new_context().new_page()
    customer.on("pageerror", lambda error: page.errors.append(str(error)))
    customer.on(
        "console", lambda line: "Content Security" in line.text and page.errors.append(line.text)
    )
    customer.goto(shop)
    customer.get_by_role("button", name="Chat with us").click()
    return customer


def begin_chat(server, name):
    return server.api().post(server.url + CHAT, data={"nickname": name}).json()


def take_next(console, heading):
    console.press("Next task")
    expect(console.page.get_by_role("heading", name=heading, exact=True).first).to_be_visible()


def say(page, text, label="Message"):
    page.get_by_role("textbox", name=label, exact=True).fill(text)
    page.keyboard.press("Enter")
