"""Logs an outage when it begins and when it ends, and not at every attempt in between."""

import structlog

log = structlog.get_logger(__name__)


class Outage:
    def __init__(self, part: str) -> None:
        self._part = part
        self._is_on = False

    def note(self, error: Exception) -> None:
        if not self._is_on:
            log.error("interrupted", part=self._part, cause=str(error))
        self._is_on = True

    def end(self) -> None:
        if self._is_on:
            log.info("working again", part=self._part)
        self._is_on = False
