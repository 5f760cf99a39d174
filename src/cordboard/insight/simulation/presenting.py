"""A comparison as rows of text, and as a page."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files

from markupsafe import Markup

from cordboard.insight.periods import step_labels
from cordboard.insight.plots import Plot, Series
from cordboard.insight.simulation.comparison import Comparison, Estimate
from cordboard.insight.simulation.figures import MEASURES
from cordboard.insight.simulation.staffing import Goal, Hour
from cordboard.insight.wording import amount, length

_ONLY_IF_ANY = ("abandoned", "expired", "diverted", "refused", "unserved", "with_deadline")
_BY_PROCESS = ("tasks", "mean_wait_s", "p90_wait_s", "sla_met")


@dataclass(frozen=True, slots=True)
class Table:
    title: str
    headings: list[str]
    rows: list[list[str]]


def tables_of(comparison: Comparison) -> list[Table]:
    results = comparison.results
    names, base = [each.scenario.name for each in results], results[0]
    rows = []
    for measure in MEASURES:
        own = [each.estimate(measure.key) for each in results]
        if measure.key in _ONLY_IF_ANY and not any(each and each.mean for each in own):
            continue
        changes = [each.difference(measure.key, base) for each in results[1:]]
        if measure.key == "sla_met" and not _has_deadlines(comparison):
            continue
        rows.append(
            [
                measure.label.format(within=length(comparison.within_s)),
                *(_estimate(each, measure.unit) for each in own),
                *(_estimate(each, measure.unit, is_change=True) for each in changes),
            ]
        )
    changed = ["Change"] if len(names) == 2 else [f"Change with {name}" for name in names[1:]]
    tables = [Table("All tasks", ["Measure", *names, *changed], rows)]
    if len(processes := _processes(comparison)) > 1:
        shown = [m for m in MEASURES if m.key in _BY_PROCESS]
        rows = [
            [
                f"{name}: {m.label.lower()}",
                *(_estimate(r.estimate(m.key, name), m.unit) for r in results),
            ]
            for name in processes
            for m in shown
            if m.key != "sla_met" or _has_deadlines(comparison, name)
        ]
        tables.append(Table("By process", ["Measure", *names], rows))
    return tables


def staffing_table(goal: Goal, hours: Sequence[Hour]) -> Table:
    rows = [
        [
            f"{each.day} {each.hour:02}:00",
            f"{each.tasks:,}",
            str(each.agents),
            amount(each.level, "share")
            + ("" if each.is_met else " at best: routes or handling times limit it"),
        ]
        for each in hours
    ]
    return Table(f"Agents for {goal}", ["Hour", "Tasks, all weeks", "Agents", "Reached"], rows)


def method_of(comparison: Comparison) -> str:
    seeds = comparison.seeds
    if len(seeds) == 1:
        return "One replay of each configuration."
    return (
        f"Means of {len(seeds)} replays, with the seeds {seeds[0]} to {seeds[-1]}. After ± is half "
        "of the 95% confidence interval. It covers the draws, and not the model's own error."
    )


def body_of(comparison: Comparison, staffing: tuple[Goal, Sequence[Hour]] | None = None) -> Markup:
    tables, plots = tables_of(comparison), _plots(comparison)
    if staffing is not None:
        tables.append(staffing_table(*staffing))
        labels = [row[0] for row in tables[-1].rows]
        agents = Series("Agents", [each.agents for each in staffing[1]])
        plots.append(Plot(tables[-1].title, labels, [agents]).bars())
    zone = comparison.results[0].scenario.solution.zone
    first, last = (comparison.steps[i].astimezone(zone).strftime("%Y-%m-%d %H:%M") for i in (0, -1))
    method = f"Arrivals from {first} to {last}, {zone.key}. {method_of(comparison)}"
    return Markup(
        _render(
            "comparison.html", tables=tables, plots=plots, notices=comparison.notices, method=method
        )
    )


def page_of(body: Markup) -> str:
    return _render("page.html", body=body, styles=Markup(styles()))


def _render(template: str, **values: object) -> str:
    from jinja2 import Environment, PackageLoader, StrictUndefined  # Not at a server's start.

    loader = PackageLoader("cordboard.insight")
    templates = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    return templates.get_template(template).render(values)


def styles() -> str:
    return files("cordboard.insight").joinpath("templates/plots.css").read_text(encoding="utf-8")


def _plots(comparison: Comparison) -> list[Markup]:
    results, processes = comparison.results, _processes(comparison)

    def series(name: str, estimates: Sequence[Estimate | None]) -> Series:
        margins = [each.margin if each else None for each in estimates]
        return Series(name, [each.mean if each else None for each in estimates], margins)

    def by_process(title: str, key: str, unit: str, names: list[str]) -> Markup:
        each = [series(r.scenario.name, [r.estimate(key, n) for n in names]) for r in results]
        return Plot(f"{title}, by process", names, each, unit).bars()

    waits = [
        series(each.scenario.name, [Estimate.of(step) for step in zip(*each.waits, strict=True)])
        for each in results
    ]
    labels = step_labels(comparison.steps, results[0].scenario.solution.zone)
    plots = [
        Plot("Mean wait, by time of arrival", labels, waits, "seconds").lines(),
        by_process("90th percentile wait", "p90_wait_s", "seconds", processes),
        by_process(
            f"Taken within {length(comparison.within_s)}", "service_level", "share", processes
        ),
    ]
    if timed := [name for name in processes if _has_deadlines(comparison, name)]:
        plots.append(by_process("Done by the deadline", "sla_met", "share", timed))
    return plots


def _processes(comparison: Comparison) -> list[str]:
    return list(dict.fromkeys(name for each in comparison.results for name in each.processes))


def _has_deadlines(comparison: Comparison, process: str | None = None) -> bool:
    counts = (each.estimate("with_deadline", process) for each in comparison.results)
    return any(each and each.mean for each in counts)


def _estimate(estimate: Estimate | None, unit: str, *, is_change: bool = False) -> str:
    if estimate is None:
        return amount(None, unit)
    text, nothing = amount(abs(estimate.mean), unit), amount(0, unit)
    if text != nothing:
        text = ("-" if estimate.mean < 0 else "+" if is_change else "") + text
    if (margin := amount(estimate.margin or 0, unit)) != nothing:
        text += f" ± {margin}"
    return f"{text.replace('%', '')} points" if is_change and unit == "share" else text
