"""Small charts as SVG, for the console and for a report that stands alone. Styles are classes."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, floor, log10

from markupsafe import Markup

from cordboard.insight.wording import amount

_WIDTH, _HEIGHT, _LEFT, _TOP, _BOTTOM = 640, 190, 58, 8, 22
_TICKS, _LABELLED = 4, 6
_TIME_TICKS = (
    1,
    2,
    5,
    10,
    15,
    30,
    60,
    120,
    300,
    600,
    900,
    1800,
    3600,
    7200,
    10_800,
    21_600,
    43_200,
)


@dataclass(frozen=True, slots=True)
class Series:
    name: str
    values: Sequence[float | None]
    margins: Sequence[float | None] = ()
    links: Sequence[str] = ()


class Plot:
    def __init__(
        self, title: str, labels: Sequence[str], series: Sequence[Series], unit: str = "count"
    ) -> None:
        self._title, self._labels, self._series, self._unit = title, labels, series, unit
        tops = (
            value + ((each.margins and each.margins[place]) or 0)
            for each in series
            for place, value in enumerate(each.values)
            if value is not None
        )
        highest = 1 if unit == "share" else max(tops, default=0) or 1
        self._tick = _round_up(highest / _TICKS, unit)
        self._top = self._tick * ceil(highest / self._tick)
        self._slot = (_WIDTH - _LEFT) / max(len(labels), 1)

    def bars(self) -> Markup:
        width = min(self._slot * 0.8 / len(self._series), 56)
        marks = []
        for number, each in enumerate(self._series):
            for place, value in enumerate(each.values):
                if not value:
                    continue
                x, y = self._x(place) + width * (number - len(self._series) / 2), self._y(value)
                bar = Markup(
                    '<rect class="series-{}" x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}">'
                    "{}</rect>"
                ).format(
                    number % 6, x, y - 1, width * 0.92, self._y(0) - y + 1, self._tip(each, place)
                )
                if each.links:
                    bar = Markup('<a href="{}">{}</a>').format(each.links[place], bar)
                marks += [bar, self._whisker(each, place, x + width * 0.46)]
        return self._frame(marks)

    def lines(self) -> Markup:
        marks = []
        for number, each in enumerate(self._series):
            path, pen = "", "M"
            for place, value in enumerate(each.values):
                if value is not None:
                    x, y = self._x(place), self._y(value)
                    path += f"{pen}{x:.1f} {y:.1f}"
                    dot = Markup(
                        '<circle class="series-{}" cx="{:.1f}" cy="{:.1f}" r="3">{}</circle>'
                    )
                    marks += [self._whisker(each, place, x)]
                    marks += [dot.format(number % 6, x, y, self._tip(each, place))]
                pen = "M" if value is None else "L"
            marks.insert(
                0, Markup('<path class="line series-{}" d="{}"/>').format(number % 6, path)
            )
        return self._frame(marks)

    def _x(self, place: int) -> float:
        return _LEFT + self._slot * (place + 0.5)

    def _y(self, value: float) -> float:
        share = min(max(value / self._top, 0), 1)
        return _TOP + (_HEIGHT - _TOP - _BOTTOM) * (1 - share)

    def _tip(self, series: Series, place: int) -> Markup:
        shown = amount(series.values[place], self._unit)
        return Markup("<title>{}, {}: {}</title>").format(self._labels[place], series.name, shown)

    def _whisker(self, series: Series, place: int, x: float) -> Markup:
        value, margin = series.values[place], series.margins and series.margins[place]
        if value is None or not isinstance(margin, float) or not margin:
            return Markup()
        low, high = self._y(value - margin), self._y(value + margin)
        d = f"M{x - 3:.1f} {low:.1f}h6m-3 0V{high:.1f}m-3 0h6"
        return Markup('<path class="whisker" d="{}"/>').format(d)

    def _frame(self, marks: Sequence[Markup]) -> Markup:
        axes = []
        for number in range(round(self._top / self._tick) + 1):
            y, text = self._y(number * self._tick), amount(number * self._tick, self._unit)
            axes.append(
                Markup(
                    '<path class="grid" d="M{0} {1:.1f}H{2}"/>'
                    '<text x="{3}" y="{4:.1f}" text-anchor="end">{5}</text>'
                ).format(_LEFT, y, _WIDTH, _LEFT - 6, y + 4, text)
            )
        every = 1 if self._slot >= 56 else ceil(len(self._labels) / _LABELLED)
        room = int(self._slot * every / 6.5)
        for place in range(every // 2, len(self._labels) - every // 3, every):
            label = self._labels[place]
            axes.append(
                Markup('<text x="{:.1f}" y="{}" text-anchor="middle">{}</text>').format(
                    self._x(place),
                    _HEIGHT - 5,
                    label if len(label) <= room else f"{label[: room - 1]}…",
                )
            )
        legend = Markup().join(
            Markup('<span class="series-{}">{}</span>').format(number % 6, each.name)
            for number, each in enumerate(self._series if len(self._series) > 1 else ())
        )
        return Markup(
            '<figure class="plot"><figcaption><b>{0}</b>{1}</figcaption>'
            '<svg viewBox="0 0 {2} {3}" role="group" aria-label="{0}">{4}</svg></figure>'
        ).format(self._title, legend, _WIDTH, _HEIGHT, Markup().join([*axes, *marks]))


def _round_up(step: float, unit: str) -> float:
    if unit == "share":
        return step
    if unit == "seconds":
        return next(
            (t for t in _TIME_TICKS if t >= step), 86_400 * _round_up(step / 86_400, "count")
        )
    power = 10.0 ** floor(log10(max(step, 1)))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= step)
