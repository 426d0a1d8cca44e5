"""The map's Bokeh figure. It is empty: map.js fills its sources, which it finds by name."""

from typing import Any

from bokeh.embed import json_item
from bokeh.models import ColumnDataSource, PanTool, WheelZoomTool
from bokeh.plotting import figure
from bokeh.resources import Resources

_SEGMENTS = ("x0", "y0", "x1", "y1")


def empty_map() -> dict[str, Any]:
    """Later layers lie on top. It is transparent, so that a street map can show through."""
    zoom, pan = WheelZoomTool(zoom_on_axis=False, speed=1 / 400), PanTool()
    settings: dict[str, Any] = {"x_range": (0, 1), "y_range": (0, 1), "tools": [zoom, pan]}
    plot: Any = figure(**settings)
    plot.update(name="map", sizing_mode="stretch_both", toolbar_location=None, min_border=0)
    plot.update(background_fill_color=None, border_fill_color=None, outline_line_color=None)
    plot.toolbar.update(active_scroll=zoom, active_drag=pan)
    plot.axis.visible = plot.grid.visible = False

    def source(name: str, *columns: str) -> ColumnDataSource:
        return ColumnDataSource({column: [] for column in columns}, name=name)

    plot.segment(
        *_SEGMENTS, color="#9aa3b2", line_dash="dashed", source=source("oneWay", *_SEGMENTS)
    )
    plot.segment(*_SEGMENTS, color="#5b6472", source=source("twoWay", *_SEGMENTS))
    plot.segment(
        *_SEGMENTS,
        color="colour",
        line_width="width",
        line_cap="round",
        source=source("picked", *_SEGMENTS, "colour", "width"),
    )
    look = {
        name: name
        for name in ("x", "y", "size", "marker", "fill_color", "line_color", "line_width")
    }
    for name in ("rings", "nodes"):
        plot.scatter(**look, source=source(name, *look))
    text = {
        "text_font_size": "11px",
        "text_color": "#1f2430",
        "x_offset": 14,
        "text_baseline": "middle",
    }
    halo = {"background_fill_color": "white", "background_fill_alpha": 0.75}
    plot.text("x", "y", "text", **text, **halo, source=source("names", "x", "y", "text"))
    return dict(json_item(plot))


def library() -> list[str]:
    """BokehJS, from the installed package, with its licence."""
    return Resources(mode="inline", components=["bokeh"], log_level="warn").js_raw
