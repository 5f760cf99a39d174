"""Prepares a chart's JavaScript, so that its closures can be put in a snapshot.

Nothing can look into a closure from outside. So each scope whose variables inner functions use
gets an accessor that reads them, and each function gets a first statement that, while a snapshot
is being taken, hands over the accessor around it and returns. What is added stands between OPEN
and CLOSE, and `toString` leaves it out.

A script's own declarations become assignments to the global object or to its state's variables.
That lets it be compiled once, as a function.
"""

import json
import re
from bisect import bisect_left

from tree_sitter import Node

from cordboard.scxml.ecmascript.scopes import (
    CLASSES,
    FUNCTION_DECLARATIONS,
    Analysis,
    Scope,
    directives,
    parse,
    text_of,
)

OPEN, CLOSE = "/*$cb<*/", "/*$cb>*/"

_HTML_COMMENT = re.compile(rb"^[ \t]*(<!--|-->).*", re.MULTILINE)
_MAY_HOLD_FUNCTION = re.compile(r"=>|\{")


def rewrite_expression(text: str, outer: str | None) -> str:
    """In brackets. `outer` names the accessor of the state's variables, if there are any."""
    bracketed = f"({text.strip().rstrip(';')}\n)"
    source = bracketed.encode(errors="replace")
    program = parse(source) if _MAY_HOLD_FUNCTION.search(text) else None
    return bracketed if program is None else _Rewriter(source, program, outer).render()


def rewrite_script(text: str, owner: str, outer: str | None) -> str:
    source = text.encode(errors="replace")
    if b"`" not in source:  # The grammar misreads these; only a template could hold one as text.
        source = _HTML_COMMENT.sub(b"", source)
    program = parse(source)
    if program is None:  # Most likely broken: QuickJS will say how.
        return f"{'eval' if outer else '(0,eval)'}({json.dumps(text)})"
    rewriter = _Rewriter(source, program, outer)
    top = rewriter.analysis.top
    body = f"$cb.declare({owner},{json.dumps(sorted(top.names))});{rewriter.render_script()}"
    return f'(()=>{{"use strict";{body}\n}})()' if top.is_strict else body


class _Rewriter:
    def __init__(self, source: bytes, program: Node, outer: str | None) -> None:
        self.analysis = Analysis(program)
        self._source = source
        self._outer = outer
        # Start, rank, end and new text. At one place, what ends comes first, inner before outer.
        self._edits: list[tuple[int, int, int, str]] = []
        self._accessors: dict[Scope, str] = {}
        for number, scope in enumerate(self.analysis.scopes, 1):
            if scope.captured:
                self._accessors[scope] = f"$cb{number}"
            if scope.kind == "body":
                self._add_preamble(scope, number)
            elif scope.kind == "function":
                self._guard_definition(scope, number)

    def render(self, start: int = 0, end: int | None = None) -> str:
        end = len(self._source) if end is None else end
        self._edits.sort(key=lambda edit: edit[:2])
        parts, position = [], start
        for index in range(bisect_left(self._edits, start, key=lambda e: e[0]), len(self._edits)):
            edit_start, rank, edit_end, text = self._edits[index]
            if edit_start > end or (edit_start == end and rank >= 0):
                break
            if edit_start >= position and (edit_start > start or rank >= 0):
                parts += [self._source[position:edit_start].decode(), text]
                position = edit_end
        return "".join([*parts, self._source[position:end].decode()])

    def render_script(self) -> str:
        hoisted = []
        for node in self.analysis.top_declarations:
            if node.type in (*FUNCTION_DECLARATIONS, "class_declaration"):
                if self._assign_definition(node):
                    hoisted.append(node)
            else:
                self._assign_variables(node)
        if self._outer is None:
            for node in self.analysis.top_evals:  # so that a `var` in its text is global too
                self._replace(node, "($cb.global.eval||0)")
        parts = [self.render(node.start_byte, node.end_byte) for node in hoisted]
        position = 0
        for node in hoisted:
            parts += [self.render(position, node.start_byte), ";"]
            position = node.end_byte
        return "".join([*parts, self.render(position)])

    def _wrap(self, node: Node, rank: int, before: str, after: str) -> None:
        self._edits.append((node.start_byte, rank, node.start_byte, before))
        self._edits.append((_end_of(node), -rank - 1, _end_of(node), after))

    def _replace(self, node: Node, text: str) -> None:
        self._edits.append((node.start_byte, len(self._source), node.end_byte, text))

    def _accessor_around(self, scope: Scope) -> str:
        outer = (self._accessors.get(each) for each in scope.lineage() if each is not scope)
        return next(filter(None, outer), self._outer or "null")

    def _probe(self, function: Scope) -> str:
        kind = function.node.type
        facts = {
            "strict": function.is_strict,
            "declared": kind in FUNCTION_DECLARATIONS,
            "method": kind == "method_definition",
            "super": "super" in function.uses,
            "private": "private" in function.uses,
            "unreachable": ", ".join(sorted(function.unreachable | _by_eval(function))),
        }
        told = json.dumps({name: value for name, value in facts.items() if value})
        own_this = ",this" if kind == "arrow_function" and "this" in function.uses else ""
        return (
            f"if($cb.probing)return $cb.found({self._accessor_around(function)},{told}{own_this});"
        )

    def _add_preamble(self, scope: Scope, rank: int) -> None:
        body, parent = scope.node, scope.parent
        preamble = self._probe(parent) if parent and scope.takes_var else ""
        if name := self._accessors.get(scope):
            names = sorted(scope.captured)
            cases = "".join(f"case {number}:return {each};" for number, each in enumerate(names))
            description = f'["{name}",{self._accessor_around(scope)},{json.dumps(names)}]'
            preamble += f"const {name}=$cbi=>{{switch($cbi){{{cases}}}return{description}}};"
        if not preamble:
            return
        if body.type == "statement_block":
            at = max([body.start_byte + 1, *(each.end_byte for each in directives(body))])
            self._edits.append((at, 0, at, _hidden(f";{preamble}")))
        elif scope.takes_var:
            self._wrap(body, rank, _hidden(f"{{{preamble}return("), _hidden(")}"))
        else:
            self._wrap(body, rank, _hidden(f"{{{preamble}"), _hidden("}"))

    def _guard_definition(self, scope: Scope, rank: int) -> None:
        """Restoring evaluates a class or a method again, and must not repeat what that ran."""
        node = scope.node
        skipped: list[tuple[Node | None, str]] = []
        if (key := node.child_by_field_name("name")) and key.type == "computed_property_name":
            skipped.append((key.named_children[0], '""'))
        if node.type in CLASSES and (body := node.child_by_field_name("body")):
            for child in node.named_children:
                if child.type == "class_heritage":
                    skipped.append((child.named_children[0], "null"))
            for member in body.named_children:
                key = member.child_by_field_name("property")
                if member.type == "class_static_block":
                    block = member.named_children[-1]
                    self._wrap(block, rank, _hidden("{if(!$cb.restoring)"), _hidden("}"))
                elif key and member.children[0].type == "static":
                    skipped.append((member.child_by_field_name("value"), "0"))
                if key and key.type == "computed_property_name":
                    scope.unreachable.add("a computed field name")
                    skipped.append((key.named_children[0], '""'))
            at = body.start_byte + 1
            self._edits.append((at, 0, at, _hidden(f"static $cb(){{{self._probe(scope)}}}")))
        for part, stand_in in skipped:
            if part is not None:
                self._wrap(part, rank, _hidden(f"($cb.restoring?{stand_in}:("), _hidden("))"))

    def _assign_definition(self, node: Node) -> bool:
        """Returns whether the assignment must come first, as the declaration was hoisted."""
        name = node.child_by_field_name("name")
        assert name is not None
        self._wrap(node, 0, f"{text_of(name)}=", ";")
        # Left in, the name would be a constant inside the definition, and not the variable.
        self._replace(name, f"/*$cb:{text_of(name)}*/")
        return node.type != "class_declaration" and node.parent == self.analysis.top.node

    def _assign_variables(self, node: Node) -> None:
        if node.type == "for_in_statement":
            keyword = node.child_by_field_name("kind")
            assert keyword is not None
            self._replace(keyword, "")
            return
        self._replace(node.children[0], "void(")
        declarators = [each for each in node.named_children if each.type == "variable_declarator"]
        for each in declarators:
            if node.type == "lexical_declaration" and not each.child_by_field_name("value"):
                self._edits.append((_end_of(each), -2, _end_of(each), "=void 0"))
        end = _end_of(declarators[-1])
        self._edits.append((end, -1, end, ")" if node.children[-1].type == ";" else ");"))


def _end_of(node: Node) -> int:
    """Without a comment at its end, which would swallow what is added there."""
    while code := [each for each in node.children if "comment" not in each.type]:
        node = code[-1]
    return node.end_byte


def _by_eval(function: Scope) -> set[str]:
    around = (each for each in function.lineage() if each is not function and each.parent)
    return {"what eval declared"} if any(each.evals_declaration for each in around) else set()


def _hidden(text: str) -> str:
    return f"{OPEN}{text}{CLOSE}"
