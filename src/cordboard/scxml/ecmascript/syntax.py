"""Compiles a document's JavaScript to find its syntax errors. None of it is run."""

import json
import re
from collections.abc import Iterable, Iterator

import quickjs

from cordboard.scxml.ecmascript.code import Code
from cordboard.scxml.errors import Problem
from cordboard.scxml.nodes import Node

_POSITION = re.compile(r"<input>:(\d+)")


def syntax_errors(written: Iterable[tuple[Code, Node]]) -> Iterator[Problem]:
    context = quickjs.Context()
    context.set_time_limit(1)
    context.set_memory_limit(256 << 20)
    for code, node in written:
        is_script = code.form == "script"
        # Code is parsed whole before its first statement runs, and that statement ends it.
        source = f"throw 0;{code.text if is_script else code.source}"
        try:
            context.eval(f"(0,eval)({json.dumps(source)})")
        except quickjs.JSException as error:
            message, _, trace = str(error).partition("\n")
            if message == "0":
                continue
            if not is_script:
                shown = code.text if len(code.text) < 60 else f"{code.text[:57]}..."
                yield node.problem(f"{message} in {shown.strip()!r}")
                continue
            found = _POSITION.search(trace)
            file, line = node.origin_of_line(int(found[1]) if found else 1)
            yield Problem(file, line, message)
