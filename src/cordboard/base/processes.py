"""Keeps a child process from outliving its parent."""

import ctypes
import signal

_SET_PARENT_DEATH_SIGNAL = 1
# Looked up here, as little may be done between fork and exec. Only Linux has it.
_prctl = getattr(ctypes.CDLL(None), "prctl", None)


def end_with_parent(how: signal.Signals) -> None:
    """In the child, which gets this signal when the thread that started it ends."""
    if _prctl is not None:
        _prctl(_SET_PARENT_DEATH_SIGNAL, how.value)
