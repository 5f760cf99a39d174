"""A request far past each limit of docs/limits.md, at a server that has little memory."""

import json
import struct
import zlib
from base64 import b64encode

import httpx
import pytest
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from tests.support.channels import CHAT, EMAIL, LETTER, ids_of
from tests.support.configs import config, user, with_route
from tests.support.server import PASSWORD, execute

IWD = "/iwd_manager/api"
FILL = """
    UPDATE chats SET last_index = 20000;
    INSERT INTO service_steps (service_id, kind, started_at, facts, extensions)
    SELECT service_id, kind, started_at, facts, extensions
    FROM service_steps, generate_series(2, 1000)
"""


def nested(depth):
    return "[" * depth + "]" * depth


def endless():
    """Twice the server's memory, with no length stated."""
    return (b" " * (1 << 20) for _ in range(1400))


def huge_png():
    def chunk(kind, data):
        return (
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    size = struct.pack(">IIBBBBB", 30_000, 30_000, 8, 6, 0, 0, 0)
    return (
        b"\x89PNG\r\n\x1a\n"
        + chunk(b"IHDR", size)
        + chunk(b"IDAT", zlib.compress(bytes(10**6)))
        + chunk(b"IEND", b"")
    )


def task(**fields):
    return "POST /api/v1/tasks", {"solution": "Service", **fields}


def applied(text):
    return "POST /api/v1/config/apply", {"text": text, "variables": {"DEMO_PASSWORD": PASSWORD}}


def cases(chat, service):
    """Each is the words that the refusal must have, the request and its body."""
    anchors = "".join(f"a{n}: &a{n} [{f'*a{n - 1},' * 9}]\n" for n in range(1, 12))
    ids, entry = ids_of(chat), f"POST {CHAT}/{chat['chatId']}"
    doors = ("/api/v1/tasks", "/api/v2/me", f"{IWD}/gtl/tasks/1/1/search", "/services/start")
    icon = {"content_type": "image/png", "data": b64encode(huge_png()).decode()}
    comparison = {"attribute": "id", "operator": "IN", "value": [1] * 10_001}
    return [
        *(
            ("16,777,216 bytes", f"POST {path}", endless)
            for path in (*doors, f"{IWD}/capture/Service")
        ),
        *(("32 levels", f"POST {path}", nested(10**6).encode()) for path in doors),
        ("1,048,576 bytes", "POST /scxml/session/start", endless),
        ("524,288 bytes", "POST /genesys/cometd", endless),
        ("bytes", f"POST {CHAT}", endless),
        ("bytes", f"POST {EMAIL}", endless),
        ("bytes", "POST /login", endless),
        ("50,000,000 bytes", f"POST /api/v1/tasks/{chat['chatId']}/files?name=a.txt", endless),
        ("268,435,456 bytes", "POST /api/v1/imports?solution=Service", endless),
        ("bytes", f"PUT {IWD}/icons/101/chat", endless),
        ("pixels", f"PUT {IWD}/icons/101/chat", icon),
        ("1000 items", f"POST {IWD}/gtl/tasks/1/1/search", [{"operator": "AND"}] * 1001),
        ("10000 values", f"POST {IWD}/gtl/tasks/1/1/search", [comparison]),
        ("32 brackets", f"POST {IWD}/gtl/tasks/1/1/search", [{"operator": "("}] * 999),
        ("1000", "POST /api/v1/tasks", [{}] * 1001),
        ("1000", "GET /api/v1/tasks?limit=1001", None),
        ("256 KiB", *task(data={"a": "x" * (256 << 10)})),
        ("32 levels", *task(data={"a": json.loads(nested(33))})),
        ("2^63", *task(data={"a": 2**63})),
        ("1000000000", *task(priority=10**9 + 1)),
        ("255 char", *task(capture_id="x" * 256)),
        ("NUL", *task(data={"a": "\0"})),
        ("surrogate", *task(data={"a": "\ud800"})),
        ("1900 to 2999", *task(due_at="3000-01-01T00:00:00Z")),
        ("2000 char", f"POST /api/v1/tasks/{chat['chatId']}/hold", {"reason": "x" * 2001}),
        ("3650d", *applied(config(processes=with_route(sla="3651d")))),
        ("4000 char", *applied(config(processes=with_route({"skills": "billing or " * 400})))),
        ("32 levels", *applied(config(solution={"rules": [{"when": "(" * 33, "hold": True}]}))),
        ("10000", *applied(config(user("ada", skills={"billing": 10_001})))),
        ("50 items", *applied(config(processes=with_route(*[{"for": "1s"}] * 51)))),
        ("1024 char", *applied(config(user("ada", password="x" * 1025)))),
        ("4 MiB", *applied("#" * (5 << 20))),
        ("too deeply", *applied(f"tenants: {nested(10**5)}")),
        ("too often", *applied(f"a0: &a0 x\n{anchors}")),
        ("30", "POST /api/v1/simulations", {"text": "x", "seeds": 31}),
        (
            "4,096 bytes",
            f"{entry}/customNotice",
            httpx.QueryParams(ids | {"userData[a]": "x" * 4096}),
        ),
        ("20,000 events", f"{entry}/send", httpx.QueryParams(ids | {"message": "x"})),
        ("1,000 states", f"POST /services/{service}/states/start", {"state_type": 1}),
        ("1 MiB", f"PUT {IWD}/icons/101/chat", icon | {"data": "AAAA" * (1 << 19)}),
        ("100 Bayeux", "POST /genesys/cometd", [{}] * 101),
        ("bytes", f"POST {EMAIL}", httpx.QueryParams(LETTER | {"text": "x" * 1_000_001})),
        (
            "256 KiB",
            "POST /services/start",
            {"customer_id": "C", "Notes": {"a": "x" * (256 << 10)}},
        ),
    ]


def test_each_refusal_names_its_limit(capped, database_url):
    server = capped
    api, wrong = server.api(), []
    chat = api.post(server.url + CHAT, data={"nickname": "Kim"}).json()
    begun = {"customer_id": "C", "service_type": 1}
    service = api.post(f"{server.url}/services/start", json=begun).json()["service_id"]
    api.post(f"{server.url}/services/{service}/tasks/start", json={"task_type": 1})
    execute(database_url, FILL)
    for words, request, body in cases(chat, service):
        method, path = request.split()
        is_form = isinstance(body, httpx.QueryParams) or path.startswith("/genesys/2")
        kind = "x-www-form-urlencoded" if is_form else "json"
        content = body() if callable(body) else str(body) if is_form else body
        content = json.dumps(content) if isinstance(content, dict | list) else content
        headers = {"Content-Type": f"application/{kind}"}
        answer = api.request(method, server.url + path, content=content, headers=headers)
        is_refused = answer.status_code in (400, 409, 413, 422) or '"statusCode":2' in answer.text
        if not is_refused or words not in answer.text:
            wrong.append((words, request, answer.status_code, answer.text[:200]))
    assert wrong == []
    draft = {"operationName": "Create", "to": ["kim@example.org"] * 101}
    assert "100 items" in server.api("ada").post(f"{server.url}/api/v2/me/emails", json=draft).text
    bayeux = f"{server.url}/genesys/cometd"
    [welcome] = api.post(bayeux, json=[{"channel": "/meta/handshake"}]).json()
    unread = {"channel": "/service/chatV2/support", "clientId": welcome["clientId"]}
    replies = [api.post(bayeux, json=[unread] * 91).json() for _ in range(11)][-1]
    assert (replies[-2]["successful"], replies[-1]["error"][:19]) == (
        True,
        "413::1,000 messages",
    )
    with (
        connect(f"ws://127.0.0.1:{server.port}/genesys/cometd", proxy=None) as socket,
        pytest.raises(ConnectionClosed),
    ):
        socket.send(" " * (600 << 10))
        socket.recv(20)
    assert api.get("/tasks").json()["total"] == 1
