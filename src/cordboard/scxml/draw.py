"""Draws a chart as SVG, with Graphviz."""

from collections.abc import Collection
from typing import Any

from cordboard.scxml.chart import Chart
from cordboard.scxml.errors import ScxmlError
from cordboard.scxml.model import State, Transition

_FONT = {"fontname": "Helvetica,Arial,sans-serif", "fontsize": "11"}
_INK, _PAPER, _PANEL, _LIT = "#343a40", "#ffffff", "#f4f6f8", "#ffe69c"
_LONGEST_LABEL = 40


def draw(chart: Chart, active: Collection[str] = ()) -> str:
    """States whose ids are in `active` are lit."""
    try:
        import pygraphviz
    except ImportError:
        raise ScxmlError(
            "Drawing needs Graphviz, which is large and so optional: pip install 'pygraphviz>=2'"
        ) from None
    graph = pygraphviz.AGraph(directed=True, strict=False, name="chart", compound="true", **_FONT)
    graph.graph_attr.update(pad="0.2", nodesep="0.45", ranksep="0.45")
    graph.node_attr.update(color=_INK, fillcolor=_PAPER, style="rounded,filled", **_FONT)
    graph.edge_attr.update(color=_INK, arrowsize="0.7", **_FONT | {"fontsize": "10"})
    _add_inside(graph, chart.definition.root, active)
    for state in chart.definition.states:
        for target in state.initial.targets if state.initial else ():
            _add_edge(graph, state, target, "", from_inside=True)
        for transition in state.transitions:
            for target in transition.targets:
                _add_edge(graph, state, target, _caption(transition))
    svg: str = graph.draw(format="svg", prog="dot").decode()
    return svg[svg.index("<svg") :]


def _add_inside(graph: Any, parent: State, active: Collection[str]) -> None:
    # Edges to and from a compound state hang on this point, which is also where it begins.
    style = "filled" if parent.is_compound else "invis"
    graph.add_node(_name(parent), shape="point", width="0.12", fillcolor=_INK, style=style)
    for history in parent.histories:
        label = "H*" if history.node.get("type") == "deep" else "H"
        graph.add_node(_name(history), label=label, shape="circle", width="0.35", fixedsize="true")
    for state in parent.children:
        staying = [_caption(each) for each in state.transitions if not each.targets]
        label = "\\n".join([_escaped(_title(state)), *(_escaped(f"on {c}") for c in staying)])
        if state.children:
            inner = graph.add_subgraph(
                name=f"cluster_{_name(state)}",
                label=label,
                labeljust="l",
                style="rounded,filled" + (",dashed" if parent.kind == "parallel" else ""),
                fillcolor=_PANEL if len(list(state.lineage())) % 2 == 0 else _PAPER,
                color=_INK,
            )
            _add_inside(inner, state, active)
        else:
            graph.add_node(
                _name(state),
                label=label,
                shape="box",
                peripheries="2" if state.kind == "final" else "1",
                fillcolor=_LIT if state.id in active else _PAPER,
            )


def _add_edge(
    graph: Any, source: State, target: State, caption: str, *, from_inside: bool = False
) -> None:
    ends = {}
    if source is not target and not from_inside:
        if source.children and not source.contains(target):
            ends["ltail"] = f"cluster_{_name(source)}"
        elif source.children:
            ends["style"] = "dashed"  # From anywhere in the state to a part of it.
    if target.children and source is not target and not target.contains(source):
        ends["lhead"] = f"cluster_{_name(target)}"
    graph.add_edge(_name(source), _name(target), label=_escaped(f" {caption} "), **ends)


def _name(state: State) -> str:
    return f"s{state.index}"


def _title(state: State) -> str:
    title = f"({state.kind})" if state.id.startswith("#") else state.id
    return f"{title} (parallel)" if state.kind == "parallel" else title


def _caption(transition: Transition) -> str:
    condition = " ".join((transition.node.get("cond") or "").split())
    if len(condition) > _LONGEST_LABEL:
        condition = condition[: _LONGEST_LABEL - 1] + "…"
    return " ".join(filter(None, (transition.node.get("event"), condition and f"[{condition}]")))


def _escaped(text: str) -> str:
    """Graphviz reads backslashes and entities in a label, and <...> around it as markup."""
    return text.replace("\\", "\\\\").replace("&", "&amp;").replace("<", "&lt;")
