"""An analysis as a plotly figure: each track with its limits, and the alarms shaded."""

import html
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from plotly.subplots import make_subplots

_BLUE, _RED = "#1f5fa8", "#c62828"


def draw(
    points: Mapping[str, Any], alarms: Mapping[str, Any], stream: str, tracks: Sequence[str]
) -> Any:
    own = np.array(points["stream"], object) == stream
    dated = not np.isnat(points["time"]).all()
    x = points["time" if dated else "row"][own]
    figure = make_subplots(len(tracks), shared_xaxes=True, vertical_spacing=0.04)
    limit = {"color": _RED, "dash": "dash", "width": 1, "shape": "hv"}
    for row, track in enumerate(tracks, 1):
        for name in (track, f"{track}_lower", f"{track}_upper"):
            line = {"color": _BLUE, "width": 1} if name == track else limit
            y = points[name][own] if name in points else []
            figure.add_scatter(x=x, y=y, name=name, line=line, mode="lines", row=row, col=1)
        figure.update_yaxes(title_text=track, row=row)
    ends = zip(*(alarms[key + "_row" * (not dated)] for key in ("start", "end")), strict=True)
    shade = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "fillcolor": _RED, "opacity": 0.15}
    shapes = [
        shade
        | {"x0": start.item(), "x1": (x[-1] if np.isnan(end) else end).item(), "line_color": _RED}
        for (start, end), name in zip(ends, alarms["stream"], strict=True)
        if name == stream and len(x)
    ]
    figure.update_xaxes(title_text="UTC" if dated else "row", row=len(tracks))
    return figure.update_layout(
        shapes=shapes,
        title_text=html.escape(stream),
        showlegend=False,
        template="plotly_white",
        height=160 + 200 * len(tracks),
    )
