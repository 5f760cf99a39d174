from cordboard.scxml import Host, parse

XI = 'xmlns:xi="http://www.w3.org/2001/XInclude"'


def document(body, attributes=""):
    return f'<scxml xmlns="http://www.w3.org/2005/07/scxml" {XI} {attributes}>{body}</scxml>'


def chart(body, attributes=""):
    return parse(document(body, attributes))


def dialect(body):
    return chart(body, 'profile="ecmascript"')


def script(source):
    return f"<script><![CDATA[{source}]]></script>"


class Recorder:
    """A host that keeps what a run logs, and the events that it handles."""

    def __init__(self, **options):
        self.logged, self.steps = [], []
        self.host = Host(log=self._log, trace=self.steps.append, **options)
        self.untraced = Host(log=self._log, **options)

    def _log(self, label, value, level):
        self.logged.append(label if value is None else value)

    @property
    def events(self):
        return [step.event for step in self.steps if step.event]

    @property
    def names(self):
        return [event.name for event in self.events]


def recorded(loaded, **options):
    recorder = Recorder(**options)
    return loaded.start(host=recorder.host), recorder
