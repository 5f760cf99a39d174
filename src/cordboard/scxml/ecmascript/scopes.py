"""Finds a script's scopes, and the variables in each that inner functions use."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

import tree_sitter_javascript
from tree_sitter import Language, Node, Parser

FUNCTION_DECLARATIONS = ("function_declaration", "generator_function_declaration")
CLASSES = ("class", "class_declaration")

_FUNCTIONS = (
    *FUNCTION_DECLARATIONS,
    *("function_expression", "generator_function", "arrow_function", "method_definition"),
)
_LOOPS = ("for_statement", "for_in_statement")
_NAMES = (
    "identifier",
    "undefined",
    "shorthand_property_identifier",
    "shorthand_property_identifier_pattern",
)
_ESCAPE = re.compile(r"\\u(?:([0-9a-fA-F]{4})|\{([0-9a-fA-F]{1,5})\})")
_LANGUAGE = Language(tree_sitter_javascript.language())


@dataclass(eq=False)
class Scope:
    """A `body` is where a statement can be added. In the others, variables cannot be reached."""

    kind: Literal["top", "function", "head", "body", "with"]
    node: Node
    parent: "Scope | None"
    is_strict: bool
    names: set[str] = field(default_factory=set)
    captured: set[str] = field(default_factory=set)
    takes_var: bool = False
    evals_declaration: bool = False
    # For a function or a class:
    uses: set[str] = field(default_factory=set)  # this, super, private
    unreachable: set[str] = field(default_factory=set)  # what it uses and a snapshot cannot get at

    def lineage(self) -> Iterator["Scope"]:
        scope: Scope | None = self
        while scope is not None:
            yield scope
            scope = scope.parent


def parse(source: bytes) -> Node | None:
    root = Parser(_LANGUAGE).parse(source).root_node
    return None if root.has_error else root


def text_of(node: Node) -> str:
    return (node.text or b"").decode()


def _name_of(identifier: Node) -> str:
    return _ESCAPE.sub(lambda found: chr(int(found[1] or found[2], 16)), text_of(identifier))


def directives(block: Node) -> list[Node]:
    found = []
    for statement in block.named_children:
        if statement.type == "expression_statement" and statement.children[0].type == "string":
            found.append(statement)
        elif not statement.is_extra:
            break
    return found


class Analysis:
    def __init__(self, program: Node) -> None:
        self.top = Scope("top", program, None, _says_strict(program), takes_var=True)
        self.scopes: list[Scope] = []  # outer ones first
        self.top_declarations: list[Node] = []
        self.top_evals: list[Node] = []
        uses: list[tuple[Node, Scope]] = []
        # No recursion: a long chain of `+` is as deep as it is long.
        pending = [(program, self.top)]
        while pending:
            node, scope = pending.pop()
            if node.type in (*_NAMES, "this", "super", "private_property_identifier"):
                uses.append((node, scope))
            else:
                pending += reversed(list(self._visit(node, scope)))
        for node, scope in uses:
            self._resolve(node, scope)

    def _visit(self, node: Node, scope: Scope) -> Iterator[tuple[Node, Scope]]:
        """Opens the node's scopes, and gives each child with the scope that it stands in."""
        kind, body = node.type, node.child_by_field_name("body")
        head = inner = scope
        if kind in ("variable_declaration", "lexical_declaration"):
            patterns = [each.child_by_field_name("name") for each in node.named_children]
            self._declare(node, scope, patterns, is_var=kind == "variable_declaration")
        elif kind in (*FUNCTION_DECLARATIONS, "class_declaration"):
            is_var = kind != "class_declaration" and not scope.is_strict
            self._declare(node, scope, [node.child_by_field_name("name")], is_var=is_var)
            if is_var and not scope.takes_var:
                self._declare_in_block(node, scope)
        if body is not None and kind in (*_FUNCTIONS, *CLASSES):
            head = inner = self._open_function(node, body, scope)
            if kind in _FUNCTIONS:
                inner = self._open("body", body, head, head.names)
                inner.takes_var = True
        elif body is not None and kind in (*_LOOPS, "catch_clause"):
            head = self._open("head", node, scope, _head_names(node))
            inner = self._open("body", body, head, head.names)
            if (keyword := node.child_by_field_name("kind")) and keyword.type == "var":
                self._declare(node, scope, [node.child_by_field_name("left")], is_var=True)
        elif body is not None and kind == "with_statement":
            inner = self._open("with", body, scope)
        elif kind in ("statement_block", "switch_body") and scope.node != node:
            head = inner = self._open("body" if kind == "statement_block" else "head", node, scope)
        for child in node.named_children:
            yield child, inner if child == body else head

    def _open(
        self,
        kind: Literal["function", "head", "body", "with"],
        node: Node,
        parent: Scope,
        names: set[str] | None = None,
    ) -> Scope:
        self.scopes.append(Scope(kind, node, parent, parent.is_strict, set(names or ())))
        return self.scopes[-1]

    def _open_function(self, node: Node, body: Node, parent: Scope) -> Scope:
        patterns = [node.child_by_field_name(name) for name in ("parameters", "parameter")]
        if node.type in ("function_expression", "generator_function", "class"):
            patterns.append(node.child_by_field_name("name"))
        scope = self._open("function", node, parent, {n for p in patterns for n in _bound_by(p)})
        scope.is_strict |= node.type in CLASSES or _says_strict(body)
        return scope

    def _declare(self, node: Node, scope: Scope, patterns: list[Node | None], is_var: bool) -> None:
        owner = next(each for each in scope.lineage() if each.takes_var) if is_var else scope
        owner.names.update(name for pattern in patterns for name in _bound_by(pattern))
        if owner is self.top:
            self.top_declarations.append(node)

    def _declare_in_block(self, function: Node, scope: Scope) -> None:
        """Inside a function, one declared in a block has a name in that block too."""
        if any(each.kind == "function" for each in scope.lineage()):
            scope.names.update(_bound_by(function.child_by_field_name("name")))

    def _resolve(self, node: Node, start: Scope) -> None:
        name = _name_of(node)
        functions = [each for each in start.lineage() if each.kind == "function"]
        if node.type == "private_property_identifier":
            for function in functions:
                function.uses.add("private")
                if function.node.type in CLASSES:
                    break
        elif name in ("this", "super", "arguments"):
            for function in functions:
                if function.node.type != "arrow_function":
                    function.uses.add(name)
                    break
                (function.uses if name == "this" else function.unreachable).add(name)
        elif name == "eval":  # It can use any variable in sight.
            visible = {each for scope in start.lineage() if scope.parent for each in scope.names}
            for each in visible:
                _capture(each, start)
            if node.parent and re.search(r"""["'`;]\s*(var|function)\s""", text_of(node.parent)):
                next(each for each in start.lineage() if each.takes_var).evals_declaration = True
            if not (visible or functions):
                self.top_evals.append(node)
        else:
            _capture(name, start)


def _capture(name: str, start: Scope) -> None:
    crossed: list[Scope] = []
    for scope in start.lineage():
        if scope.kind == "with" or (name in scope.names and scope.kind != "top"):
            if scope.kind == "body" and crossed:
                scope.captured.add(name)
            elif scope.kind != "body":
                for function in crossed:
                    function.unreachable.add(name)
            if scope.kind != "with":
                return
        if scope.kind == "function":
            crossed.append(scope)


def _says_strict(block: Node) -> bool:
    is_block = block.type in ("program", "statement_block")
    return is_block and any(text_of(each)[1:11] == "use strict" for each in directives(block))


def _head_names(node: Node) -> set[str]:
    patterns = [node.child_by_field_name("parameter")]
    if (keyword := node.child_by_field_name("kind")) and keyword.type != "var":
        patterns.append(node.child_by_field_name("left"))
    first = node.child_by_field_name("initializer")
    if first is not None and first.type == "lexical_declaration":
        patterns += [each.child_by_field_name("name") for each in first.named_children]
    return {name for pattern in patterns for name in _bound_by(pattern)}


def _bound_by(pattern: Node | None) -> Iterator[str]:
    if pattern is None:
        return
    if pattern.type in _NAMES:
        yield _name_of(pattern)
    elif part := pattern.child_by_field_name("left") or pattern.child_by_field_name("value"):
        yield from _bound_by(part)
    else:
        for child in pattern.named_children:
            yield from _bound_by(child)
