"""Charts that have hung a worker. Their sessions get one of their own, and delay no others."""

from datetime import datetime, timedelta

_LASTS = timedelta(minutes=10)


class Quarantine:
    def __init__(self) -> None:
        self.dooms: dict[str, str] = {}  # sessions that are still to be told, and why
        self._until: dict[str, datetime] = {}

    def admit(self, src: str, now: datetime) -> None:
        self._until[src] = now + _LASTS

    def charts(self, now: datetime) -> list[str]:
        self._until = {src: until for src, until in self._until.items() if until > now}
        return list(self._until)
