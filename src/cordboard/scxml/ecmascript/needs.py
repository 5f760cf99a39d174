"""What a piece of source can reach, judged by its words.

Under a time limit JavaScript cannot call Python, so the event, the active states and the time have
to be pushed in before it runs. Code that never names them is spared that.
"""

import re

# With any of these, code can reach things without naming them.
_REACH_ANYTHING = {"eval", "Function", "globalThis", "constructor", "__proto__", "getPrototypeOf"}
_ANYTHING = "*"
_LOWER_CASE = {"async", "queueMicrotask"}

_WORD = re.compile(r"[A-Za-z_$][\w$]*")
_COMPUTED_GLOBAL = re.compile(r"\bthis\s*[^\s.]")


def words_of(source: str) -> frozenset[str]:
    """Only those that could name something of ours or of JavaScript's own."""
    words = set(_WORD.findall(source))
    if words & _REACH_ANYTHING or _COMPUTED_GLOBAL.search(source):
        return frozenset({_ANYTHING})
    return frozenset(w for w in words if w[0] == "_" or w[0].isupper() or w in _LOWER_CASE)


def names_any(words: frozenset[str], *names: str) -> bool:
    return _ANYTHING in words or not words.isdisjoint(names)
