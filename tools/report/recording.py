"""Gathers what a report shows from a stream of rows and events, in constant memory."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from ground_sim.verdicts import Columns
from tools.report.panels import BOUND_PANELS, ERROR_PANELS, STATE_PANELS, TIMELINE_COLUMNS, Panel
from tools.report.thinning import Envelope, Floats, Spans

# Per kind, so that a month of routine events cannot crowd out one failure.
MOST_EVENTS_OF_A_KIND = 200


class Recording:
    """Only `t_s` is required. The first rows fix which columns there are."""

    def __init__(self, extra_panels: Iterable[Panel] = ()) -> None:
        self.panels = (*ERROR_PANELS, *BOUND_PANELS, *STATE_PANELS, *extra_panels)
        self.plotted: list[str] = []
        self.envelope = Envelope(0)
        self.timelines: dict[str, Spans] = {}
        self.shadow = Spans()
        self.events: list[tuple[float, str, str]] = []
        self.event_counts: Counter[str] = Counter()

    def add(self, columns: Columns, events: Iterable[tuple[float, str, str]] = ()) -> None:
        for t_s, name, detail in events:
            self.event_counts[name] += 1
            if self.event_counts[name] <= MOST_EVENTS_OF_A_KIND:
                self.events.append((t_s, name, detail))
        if not columns or not len(columns["t_s"]):
            return
        if not self.plotted:
            self.plotted = ["t_s", *(name for panel in self.panels for name in panel.lines(columns))]
            self.envelope = Envelope(len(self.plotted))
            self.timelines = {name: Spans() for name in TIMELINE_COLUMNS if name in columns}
        table = np.array([columns[name] for name in self.plotted], dtype=np.float64)
        self.envelope.add(np.where(np.isinf(table), np.nan, table))
        for name, spans in self.timelines.items():
            spans.add(columns["t_s"], columns[name])
        if "sunlit" in columns:
            self.shadow.add(columns["t_s"], columns["sunlit"] == 0)

    def line(self, column: str) -> Floats:
        return self.envelope.line(self.plotted.index(column))
