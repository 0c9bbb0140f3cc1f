"""Charts of data against simulation, and their drawing."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from sekv_codegen._model.sekv import Array
from sekv_codegen._report.figures import GREY, Canvas, Scale, canvas, series_colours

MOST_SERIES = 7  # as many as there are colours
_MOST_MARKERS = 45
_MOST_VERTICES = 1500

_T = TypeVar("_T")


@dataclass(frozen=True)
class Series:
    """NaN is a gap. A series without data is a line alone."""

    label: str
    x: Array
    data: Array | None
    simulated: Array
    scored: NDArray[np.bool_] | None = None  # data that are not scored become crosses
    simulated_x: Array | None = None  # where it is not the data's


@dataclass(frozen=True)
class Chart:
    title: str
    xlabel: str
    ylabel: str
    series: list[Series]
    xscale: Scale = "linear"
    yscale: Scale = "linear"
    legend: str = ""  # what the labels are values of

    @property
    def key(self) -> list[tuple[str, str]]:
        """Colours and their labels. The page sets them, so they never cover a curve."""
        return [(colour, label) for label, colour in _colours(self.series).items() if label]

    @property
    def is_empty(self) -> bool:
        return not any(np.isfinite(_shown(s.simulated, self.yscale)).any() for s in self.series)


def some(items: Sequence[_T], count: int = MOST_SERIES) -> list[_T]:
    """At most `count` items, evenly spread, with the first and the last."""
    places = np.linspace(0, len(items) - 1, min(count, len(items))).round().astype(int)
    return [items[k] for k in places]


@contextmanager
def painter() -> Iterator[Callable[[Chart], str]]:
    """A function from a chart to the data URI of its picture."""
    with canvas("", "") as shared:
        yield lambda chart: _draw(shared, chart)


def _draw(c: Canvas, chart: Chart) -> str:
    c.reset(chart.xlabel, chart.ylabel, chart.xscale, chart.yscale)
    colours = _colours(chart.series)
    crosses = []
    for series in chart.series:
        if series.data is not None:
            points = np.array([_shown(series.x, chart.xscale), _shown(series.data, chart.yscale)])
            scored = np.ones(series.x.size, bool) if series.scored is None else series.scored
            x, y = _thinned(points[:, scored], _MOST_MARKERS)
            c.data(x, y, colours[series.label])
            crosses.append(_thinned(points[:, ~scored], _MOST_MARKERS // 2))
    if crosses:
        x, y = np.hstack(crosses)
        c.axes.plot(x, y, "x", color=GREY, markersize=2.6, zorder=1.9)
    view = None
    if chart.yscale == "log" and crosses:
        view = c.axes.dataLim.y0 / 10  # a model falls on where the data have met their floor
    for series in chart.series:
        x = series.x if series.simulated_x is None else series.simulated_x
        line = np.array([_shown(x, chart.xscale), _shown(series.simulated, chart.yscale)])
        x, y = _thinned(line, _MOST_VERTICES)
        c.model(x, y, colours[series.label])
    if view and c.axes.dataLim.y0 < view < np.inf:
        c.axes.set_ylim(view, 3 * c.axes.dataLim.y1)
    return c.plot(chart.title).uri


def _colours(series: list[Series]) -> dict[str, str]:
    labels = list(dict.fromkeys(s.label for s in series))
    return dict(zip(labels, series_colours(len(labels)), strict=True))


def _shown(values: Array, scale: Scale) -> Array:
    fits = np.isfinite(values) & ((values > 0) | (scale == "linear"))
    return np.where(fits, values, np.nan)


def _thinned(points: Array, most: int) -> Array:
    count = points.shape[1]
    return points if count <= 1.5 * most else points[:, :: round(count / most)]
