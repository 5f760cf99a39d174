"""One of each thing that a client begins on a node, to be taken up through another."""

from contextlib import closing

import httpx

from tests.support.channels import CHAT, ids_of
from tests.support.server import PASSWORD, eventually
from tests.support.sessions import COUNTER, chart

_LIST, _SERVICE = "/iwd_manager/api/gtl/tasks/1", "/service/chatV2/support"
_HELD = 8_000


class Begun:
    def __init__(self, url, charts):
        (charts / "counter.scxml").write_text(chart(COUNTER))
        options = {"headers": {"Connection": "close"}, "trust_env": False, "timeout": 60}
        self._http = http = httpx.Client(base_url=url, **options)
        http.post("/login", data={"name": "sue", "password": PASSWORD})
        for _ in range(_HELD // 1000):
            http.post("/api/v1/tasks", json=[{"solution": "Service"}] * 1000).raise_for_status()
        self._snapshot = f"snapshot_id={http.get(f'{_LIST}/1').json()['snapshot_id']}"
        self._chat = http.post(CHAT, data={"nickname": "Kim"}).json()
        self._client_id = self._bayeux({"channel": "/meta/handshake"})[0]["clientId"]
        asked = {"operation": "requestNotifications", "secureKey": self._chat["secureKey"]}
        self._bayeux({"channel": _SERVICE, "data": asked, "clientId": self._client_id})
        assert [each["type"] for each in eventually(self._poll)] == ["ParticipantJoined"]
        session = http.post("/scxml/session/start?src=counter.scxml").json()["id"]
        self._session = f"/scxml/session/{session}"
        http.post(f"{self._session}/event/count", json={"n": 1})
        eventually(lambda: self._session_data().get("seen"))

    @classmethod
    def on_the_first_node(cls, cluster, charts):
        first, *others = cluster.nodes
        for each in others:  # so that they take no share of it
            each.stop()
        begun = cls(first.url, charts)
        for each in others:
            each.start()
        begun._start_a_bulk_job()
        return begun

    def _start_a_bulk_job(self):
        token = {"X-XSRF-TOKEN": self._http.cookies["XSRF-TOKEN"]}
        job = self._http.post(f"{_LIST}/1?{self._snapshot}", json={"action": "hold"}, headers=token)
        self._job = f"{job.json()['location']}?only=errors"

    def go_on_at(self, url):
        with closing(self._http) as http:
            http.base_url = url
            assert http.get("/api/v1/me").json()["name"] == "sue"
            page = http.get(f"{_LIST}/2?{self._snapshot}").json()
            assert (f"snapshot_id={page['snapshot_id']}", page["total_tasks"]) == (
                self._snapshot,
                _HELD,
            )
            for text in ("one", "two", "three"):
                form = ids_of(self._chat) | {"message": text}
                assert http.post(f"{CHAT}/{self._chat['chatId']}/send", data=form).is_success
                assert [each["text"] for each in eventually(self._poll)] == [text]
            http.post(f"{self._session}/event/count", json={"n": 2})
            eventually(lambda: self._session_data() == {"seen": [1, 2], "timers": 0, "restored": 1})
            eventually(lambda: http.get(self._job).status_code == 200)
            assert http.get(self._job).json() == []
            assert http.get("/api/v1/tasks?status=held").json()["total"] == _HELD

    def _bayeux(self, message):
        replies = self._http.post("/genesys/cometd", json=[message]).json()
        assert replies[-1]["successful"], replies
        return replies

    def _poll(self):
        *told, _ = self._bayeux({"channel": "/meta/connect", "clientId": self._client_id})
        return [event for each in told for event in each["data"]["messages"]]

    def _session_data(self):
        return self._http.get(f"{self._session}/query").json()["data"]
