"""Charts in the Genesys dialect, and a web server on loopback for them to fetch from."""

import http.server
import threading
from contextlib import contextmanager

MODULES = {name: name for name in ("session", "ws", "queue", "dialog")} | {"ixn": "interaction"}
COUNTER = """
    <datamodel><data id="seen" expr="[]"/><data id="timers" expr="0"/><data id="restored" expr="0"/></datamodel>
    <state id="counting">
      <transition event="count"><script>_data.seen.push(_event.data.n)</script></transition>
      <transition event="arm"><send event="'ring'" delay="'2s'"/></transition>
      <transition event="ring"><script>_data.timers++</script></transition>
      <transition event="session.restored"><script>_data.restored++</script></transition>
      <transition event="call">
        <session:fetch srcexpr="_event.data.url" gdelivery="true" gd_retry_interval="1"/>
      </transition>
    </state>"""


def chart(body):
    names = " ".join(f'xmlns:{k}="www.genesyslab.com/modules/{v}"' for k, v in MODULES.items())
    include = 'xmlns:xi="http://www.w3.org/2001/XInclude"'
    return f'<scxml xmlns="http://www.w3.org/2005/07/scxml" {names} {include}>{body}</scxml>'


def recording(on_entry="", more=""):
    """It keeps each event that it has no other use for in `_data.got`."""
    return chart(f"""
        <datamodel><data id="got" expr="[]"/></datamodel>
        <state id="main"><onentry>{on_entry}</onentry>{more}
          <transition event="*"><script>_data.got.push([_event.name, _event.data])</script></transition>
        </state>""")


class Web(http.server.ThreadingHTTPServer):
    """`answers` are (status, headers, body), given in order; then comes `{"level": 5}`."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.host = f"127.0.0.1:{self.server_port}"
        self.url, self.requests, self.answers = f"http://{self.host}", [], []
        self.is_failing = False


class _Handler(http.server.BaseHTTPRequestHandler):
    def answer(self):
        web = self.server
        self.body = self.rfile.read(int(self.headers.get("content-length", 0))).decode()
        usual = (503 if web.is_failing else 200, {}, '{"level": 5}')
        self.status, headers, body = web.answers.pop(0) if web.answers else usual
        web.requests.append(self)
        self.send_response(self.status)
        for pair in ({"Content-Type": "application/json"} | headers).items():
            self.send_header(*pair)
        self.end_headers()
        self.wfile.write(body.encode())

    do_GET = do_POST = do_PUT = do_DELETE = answer

    def log_message(self, *arguments):
        pass


@contextmanager
def running_web():
    with Web() as web:
        threading.Thread(target=web.serve_forever, args=[0.02]).start()
        try:
            yield web
        finally:
            web.shutdown()
