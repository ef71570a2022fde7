"""Makes the plots of the README, the tutorials and the validation, in docs/images.

    python -m tests.docs.pictures [NAME ...]

It needs Chromium and the reference data. The rigs' drawings are written by hand.
"""

import json
import sys
import tempfile
from functools import partial
from pathlib import Path

import pandas as pd
from plotly.subplots import make_subplots

from tests.docs.pages import follow
from tests.support.browser import wait_drawn, watched_page
from tests.support.graz import fitted_on_half_of_may
from tests.support.needs import ROOT, shared_path
from tests.support.servers import Daemons
from tests.support.sites import rigwatch

MEASURED, PREDICTED, BAND = "#d55e00", "#0072b2", "rgba(0,114,178,0.16)"


def rig_page(daemon, place, height, page):
    """The top of a rig's page, with the cursor in the middle of its charts."""
    daemon.wait_played()
    page.set_viewport_size({"width": 1440, "height": height})
    page.goto(f"{daemon.url}/#/rig?{place}")
    page.locator("#events").get_by_text("flow lost").wait_for()
    wait_drawn(page)
    area = page.locator(".charts .overlay").first
    area.hover(position={"x": 0.5 * area.bounding_box()["width"], "y": 20})
    return page.screenshot()


def board(folder, page):
    with Daemons(folder) as daemons:
        demo = daemons.start("demo", "--speed", "max", "--no-browser")
        return rig_page(demo, "name=black&from=2009-11-16T19:00&to=2009-11-17T05:00", 640, page)


def first_board(folder, page):
    follow(ROOT / "docs/tutorials/first-night.md", folder)
    with Daemons(folder) as daemons:
        replay = daemons.start("replay", "fitted.toml", "night.csv", "--speed", "max")
        return rig_page(replay, "name=rig&last=54000", 690, page)


def panels(folder, page):
    """A board of the half of Graz's May that the fit has not seen."""
    layout = [
        {"kind": "xy", "of": ["channel:global", "figure:array/power"], "width": 6},
        {"kind": "heatmap", "of": ["residual:array/temp_outlet"], "width": 6, "height": 244},
        {"kind": "trend", "of": ["rig:array"], "width": 8, "height": 170},
        {"kind": "figures", "of": ["rig:array"], "width": 4},
    ]
    with Daemons(folder) as daemons:
        files = fitted_on_half_of_may(), shared_path("data/fhw-graz")
        replay = daemons.start("replay", *files, "--from", "2017-05-17", "--speed", "max")
        replay.wait_played()
        page.set_viewport_size({"width": 1300, "height": 1000})
        page.goto(f"{replay.url}/#/board?edit=1&last=1209600&panels={json.dumps(layout)}")
        wait_drawn(page)
        return page.locator(".grid").screenshot()


def report_chart(tutorial, report, folder, page):
    """The first chart of a target in the report that the tutorial's reader makes."""
    follow(ROOT / "docs/tutorials" / tutorial, folder)
    page.goto((folder / report).as_uri())
    page.evaluate("document.body.style.zoom = 1.3")
    return (
        page.locator("figure", has_text="measured and expected").locator("img").first.screenshot()
    )


def network(folder, page):
    """The drawing on the board of the tutorial's own rig."""
    follow(ROOT / "docs/tutorials/own-rig.md", folder)
    with Daemons(folder) as daemons:
        files = folder / "fitted.toml", folder / "later.csv"
        replay = daemons.start("replay", *files, "--speed", "max")
        replay.wait_played()
        page.goto(replay.url)
        page.get_by_role("main").get_by_role("link", name="box").first.click()
        page.get_by_text("Where the heat goes").wait_for()
        page.locator("svg.schematic .tag", has_text="°C").first.wait_for()
        return page.locator("svg.schematic").screenshot()


def graz(folder, page):
    outlet = predictions(
        folder,
        "fhw-graz",
        "array/temp_outlet",
        "--from",
        "2017-05-17",
        "--to",
        "2017-06-01",
        site=fitted_on_half_of_may(),
    )
    days = ("2017-05-20", "2017-05-21", "2017-05-22")
    figure = make_subplots(
        2,
        3,
        specs=[[{}, {}, {}], [{"colspan": 3}, None, None]],
        shared_yaxes=True,
        subplot_titles=days,
        row_heights=[0.6, 0.4],
        horizontal_spacing=0.03,
        vertical_spacing=0.1,
    )
    for column, day in enumerate(days, 1):
        draw_target(figure, outlet.loc[f"{day} 06:00" : f"{day} 14:30"], row=1, col=column)
    figure.update_xaxes(tickformat="%H:%M", row=1)
    residual = outlet.measured - outlet.expected
    line = {"color": "#444", "width": 1}
    figure.add_scatter(x=outlet.index, y=residual, line=line, showlegend=False, row=2, col=1)
    figure.update_yaxes(title="outlet (°C)", row=1, col=1)
    figure.update_yaxes(title="residual (K)", row=2)
    figure.update_xaxes(title="UTC. Data: SOLID Solar Energy Systems GmbH, CC-BY-SA-4.0", row=2)
    return photograph(figure, 560, folder, page)


def fresco(folder, page):
    surface = predictions(folder, "fresco", "sample/temp_surface").dropna()
    nights = surface.groupby((surface.index - pd.Timedelta(hours=12)).date)
    titles = [f"night of {date.day} July 2024" for date, _ in nights]
    figure = make_subplots(1, len(titles), shared_yaxes=True, subplot_titles=titles)
    for column, (_, night) in enumerate(nights, 1):
        draw_target(figure, night, row=1, col=column)
    figure.update_xaxes(tickformat="%H:%M")
    figure.update_xaxes(title="Local time. Data: Werle and others, FRESCO board", col=2)
    figure.update_yaxes(title="sample (°C)", col=1)
    return photograph(figure, 380, folder, page)


def predictions(folder, example, target, *span, site=None):
    """The measured and expected values and the band of `target`, on the site's clock."""
    site, data = site or ROOT / f"config/examples/{example}.toml", shared_path(f"data/{example}")
    rigwatch("import", site, data, *span, "--data", folder).check_returncode()
    rigwatch("export", site, "--data", folder, "--out", folder / "run.csv").check_returncode()
    table = pd.read_csv(folder / "run.csv", low_memory=False)
    table.index = pd.to_datetime(table.time, format="ISO8601").dt.tz_localize(None)
    parts = ("measured", "expected", "low", "high")
    return pd.DataFrame({part: table[f"{target} {part} [degC]"] for part in parts})


def draw_target(figure, target, row, col):
    """Draws the times at which the model applies, and leaves gaps between them."""
    add = partial(figure.add_scatter, row=row, col=col, showlegend=col == 1)
    applies = target.expected.notna()
    for _, stretch in target[applies].groupby((~applies).cumsum()[applies]):
        outline = pd.concat([stretch.high, stretch.low[::-1]])
        shape = {"mode": "none", "fill": "toself", "fillcolor": BAND, "name": "band"}
        add(x=outline.index, y=outline, showlegend=not figure.data, **shape)
    measured = target.measured.where(applies)
    add(x=target.index, y=measured, name="measured", line={"color": MEASURED, "width": 2})
    add(x=target.index, y=target.expected, name="predicted", line={"color": PREDICTED, "width": 1})


def photograph(figure, height, folder, page):
    figure.update_layout(
        template="simple_white",
        width=1000,
        height=height,
        font_size=14,
        margin={"l": 70, "r": 20, "t": 60, "b": 60},
        legend={"orientation": "h", "y": 1, "yref": "container", "yanchor": "top"},
    )
    figure.update_yaxes(showgrid=True)
    figure.write_html(folder / "plot.html", config={"staticPlot": True})
    page.goto((folder / "plot.html").as_uri())
    return page.locator(".plotly-graph-div").screenshot()


PICTURES = {
    "board": board,
    "first-board": first_board,
    "panels": panels,
    "first-night": partial(report_chart, "first-night.md", "night.html"),
    "own-file": partial(report_chart, "own-file.md", "june-5.html"),
    "network": network,
    "graz": graz,
    "fresco": fresco,
}


def main(names):
    if unknown := set(names) - set(PICTURES):
        sys.exit(f"Unknown picture {min(unknown)!r}. The pictures are {', '.join(PICTURES)}.")
    for name in names or PICTURES:
        # Grey edges on the letters make a much smaller file than coloured ones.
        with tempfile.TemporaryDirectory() as folder, watched_page("--disable-lcd-text") as page:
            (ROOT / f"docs/images/{name}.png").write_bytes(PICTURES[name](Path(folder), page))


if __name__ == "__main__":
    main(sys.argv[1:])
