"""Draw the manual's pictures: `python -m manual.figures`. Their numbers and formats come from the models."""

import base64
import re
import tempfile
from pathlib import Path

import numpy as np

import hwmodel as hw
from manual.drawing import BLUE, GREY, PALE_BLUE, PALE_GREY, PALE_ORANGE, RED, Drawing

DOCS = Path(__file__).parent.parent / "docs"
BLOCK = [[250, 247, 131, 20], [252, 190, 24, 18], [249, 96, 17, 22], [251, 60, 20, 140]]  # The example of st.md.
CODE = {"family": "monospace", "color": BLUE}


def flow(path: Path) -> None:
    d = Drawing(36, 13)
    d.box((4, 6.5), (6.4, 3), "datapath\nyours, or built in", PALE_ORANGE)
    d.box((18, 6.5), (6.4, 3), "pack\ninputs, golden outputs,\ntestbench")
    d.box((32, 6.5), (6.4, 3), "your RTL\nas it is", PALE_ORANGE)
    d.box((4, 11.5), (6.4, 1.8), "proved bit widths", PALE_GREY)
    d.box((18, 11.5), (6.4, 1.8), "what changed", PALE_GREY)
    d.box((28.5, 11.5), (10, 1.8), "PASS, or the cause of the bug", PALE_GREY)
    d.box((18, 1.5), (13, 1.8), "PROVED for every input, or an input that differs", PALE_GREY)
    d.arrow((7.2, 6.5), (14.8, 6.5))
    d.arrow((21.2, 6.5), (28.8, 6.5))
    d.arrow((4, 8), (4, 10.6))
    d.arrow((18, 8), (18, 10.6))
    d.arrow((32, 8), (32, 10.6))
    d.arrow((4, 5), (4, 1.5), (11.5, 1.5))
    d.arrow((32, 5), (32, 1.5), (24.5, 1.5))
    for x, y, command in [(11, 5.9, "vectors"), (25, 5.9, "connect, sim"), (7.7, 0.9, "prove"), (28.3, 0.9, "prove")]:
        d.text(x, y, command, **CODE)
    for x, command in [(4, "widths, search"), (18, "regress"), (32, "sim, check")]:
        d.text(x + 0.3, 9.3, command, ha="left", **CODE)
    d.save(path)


def st_block(path: Path) -> None:
    encoded = hw.build("st.encode").run({"pixels": [BLOCK]}, taps="sorted")
    values = encoded.pop("sorted")[0]
    decoded = hw.build("st.decode").run(encoded, taps="points")
    d = Drawing(40, 12.5)
    colours = (PALE_BLUE, PALE_ORANGE)
    for left, title, pixels in ((1.3, "1. Split in two clusters", BLOCK), (33.9, "3. Decode", decoded["pixels"][0])):
        d.text(left + 2.4, 0.9, title, weight="bold")
        for (row, column), pixel in np.ndenumerate(np.array(pixels)):
            d.box((left + 1.6 * column, 3.6 + 1.6 * row), (1.6, 1.6), str(pixel), colours[(row + column) % 2])
    d.text(20.5, 0.9, "2. Sort each cluster, and fit two lines that part at the knee", weight="bold")
    for cluster, left in enumerate((0.25, 0.54)):
        knee, points, places = encoded["knee"][0, cluster], decoded["points"][0, cluster], np.arange(1, 9)
        plot = d.axes.inset_axes((left, 0.16, 0.24, 0.62), ylim=(0, 270), xticks=places, facecolor=colours[cluster])
        plot.plot(places, values[cluster], "o", color=RED, markersize=4, label="pixels")
        plot.plot(places[:knee], points[:knee], color=BLUE, label="stored lines")
        plot.plot(places[knee:], points[knee:], color=BLUE)
        plot.set_title(f"cluster {cluster}: knee {knee}", fontsize=9)
        plot.set_xlabel("place in sorted order", fontsize=8)
        plot.tick_params(labelsize=8)
        plot.legend(fontsize=8, frameon=False, loc="upper left")
    d.save(path)


def dct(path: Path) -> None:
    model = hw.build("jpeg.fdct")
    formats = {name: str(signal.format) for name, signal in model.signals.items()}
    d = Drawing(42, 9)
    steps = [
        (8, "1-D DCT\nof each row", PALE_BLUE),
        (15, "round half up,\nwrap", PALE_ORANGE),
        (22, "transpose\nmemory", PALE_GREY),
        (28.5, "1-D DCT\nof each column", PALE_BLUE),
        (35.5, "÷ 8, round half\nup, saturate", PALE_ORANGE),
    ]
    start = 0.6
    for x, text, colour in steps:
        d.box((x, 4), (4.6, 2.6), text, colour)
        d.arrow((start, 4), (x - 2.3, 4))
        start = x + 2.3
    d.arrow((start, 4), (41.4, 4))
    for x, name in [(3, "samples"), (11.5, "rows.y1"), (18.5, "rows.out"), (32, "columns.y1"), (39.6, "coefficients")]:
        d.text(x, 1.5, f"{name}\n{formats[name]}", 8.5, **CODE)
        d.line([(x, 2.3), (x, 4)], GREY, linestyle=":")
    d.text(18.2, 7.4, f"constants {model.netlist.signals['constants'].format}", 8.5, **CODE)
    d.arrow((15, 7.4), (8, 7.4), (8, 5.3))
    d.arrow((21.4, 7.4), (28.5, 7.4), (28.5, 5.3))
    d.save(path)


def lifting(path: Path) -> None:
    model = hw.build("dwt.forward", shape=8, levels=1)
    formats = {name.rpartition(".")[2]: str(signal.format) for name, signal in model.signals.items()}
    d = Drawing(38, 11)
    d.box((6.5, 5.5), (2.6, 2), "split", PALE_GREY)
    d.arrow((0.6, 5.5), (5.2, 5.5))
    d.arrow((6.5, 4.5), (6.5, 1.8), (25.4, 1.8))
    d.arrow((6.5, 6.5), (6.5, 9.2), (14.4, 9.2))
    d.box((15, 5.2), (9, 2.6), "predict\n-(left + right) / 2,\nrounded half up", PALE_BLUE)
    d.box((26, 5.8), (9, 2.6), "update\n(left + right) / 4,\nrounded half up", PALE_BLUE)
    d.adder((15, 9.2), "+")
    d.adder((26, 1.8), "+")
    for start, end in [(1.8, 3.9), (6.5, 8.6)]:
        d.arrow((15, start), (15, end))
    for start, end in [(9.2, 7.1), (4.5, 2.4)]:
        d.arrow((26, start), (26, end))
    d.arrow((15.6, 9.2), (34, 9.2))
    d.arrow((26.6, 1.8), (34, 1.8))
    for x, y, text in [
        (9.5, 1.2, "even samples"),
        (9.5, 9.9, "odd samples"),
        (36, 1.8, "low band"),
        (36, 9.2, "high band"),
    ]:
        d.text(x, y, text)
    names = [(0.6, 4.8, "samples"), (15.3, 7.5, "predict1_term"), (27.5, 9.9, "predict1"), (26.3, 3.5, "update1_term")]
    for x, y, name in [*names, (27.5, 1.2, "update1")]:
        d.text(x, y, f"{name} {formats[name]}", 8.5, ha="left", **CODE)
    d.save(path)


def bus_layouts(path: Path) -> None:
    block = np.array(list("abcdefgh")).reshape(2, 4)
    d = Drawing(40, 14)

    def cells(left: float, top: float, letters: np.ndarray) -> None:
        for (row, column), letter in np.ndenumerate(letters):
            colour = PALE_BLUE if letter in block[0] else PALE_ORANGE
            d.box((left + 1.1 * (column + 0.5), top + 1.25 * row), (1.1, 1.1), str(letter), colour)

    d.text(3, 1, "the model's block", weight="bold")
    cells(0.8, 3.6, block)
    layouts = [
        (10, 1, "transaction (the default)", block.reshape(1, -1)[:, ::-1]),
        (10, 7, "transaction:high", block.reshape(1, -1)),
        (24, 1, "row", block[:, ::-1]),
        (35, 1, "element:transposed", block.T.reshape(-1, 1)),
    ]
    for left, top, name, beats in layouts:
        width = 1.1 * beats.shape[1]
        d.text(left + width / 2, top, name, **CODE)
        cells(left, top + 2.6, beats)
        if beats.shape[1] > 1:
            d.text(left, top + 1.5, "high bits", 7.5, ha="left", color=GREY)
            d.text(left + width, top + 1.5, "low bits", 7.5, ha="right", color=GREY)
        for beat in range(len(beats)):
            d.text(left - 0.3, top + 2.6 + 1.25 * beat, f"beat {beat}", 8, ha="right")
    d.save(path)


def handshake(path: Path) -> None:
    valid, ready, data = [0, 1, 1, 1, 1, 0, 1, 0], [1, 1, 0, 0, 1, 1, 1, 1], " ABBB C "
    left, cycle = 5, 3.6
    d = Drawing(35, 12)
    for top, name, levels in [(1, "clk", [1, 0] * len(valid)), (3.3, "in_valid", valid), (5.6, "in_ready", ready)]:
        step = cycle * len(valid) / len(levels)
        d.text(left - 0.5, top + 0.6, name, ha="right", family="monospace")
        d.line(
            [(left + step * (at + end), top + 1.2 * (1 - level)) for at, level in enumerate(levels) for end in (0, 1)]
        )
    d.text(left - 0.5, 8.5, "in_data", ha="right", family="monospace")
    for run in re.finditer(r"(.)\1*", data):
        centre, width = left + cycle * (run.start() + run.end()) / 2, cycle * len(run[0])
        d.box((centre, 8.5), (width, 1.2), run[1].strip() or "x", PALE_BLUE if run[1].strip() else PALE_GREY)
    for at, letter in enumerate(data):
        if valid[at] and ready[at]:
            edge = left + cycle * (at + 1)
            d.line([(edge, 0.6), (edge, 10)], RED, linestyle="--")
            d.text(edge, 10.6, f"{letter} moves", color=RED)
    d.text(left + 3.2 * cycle, 10, "stall: valid and data hold", 8.5, color=GREY)
    d.save(path)


def widths_report(path: Path) -> None:
    """Take the plot from the page that `hwmodel widths --html` writes."""
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder, "widths.html")
        hw.widths(DOCS / "examples" / "dct.py", parameters={"between": "s11/2"}, html=page)
        (plot,) = re.findall(r'image/svg\+xml;base64,([^"]*)', page.read_text(encoding="utf-8"))[:1]
    path.write_bytes(base64.b64decode(plot))


def draw_all(folder: Path) -> None:
    for draw in (flow, st_block, dct, lifting, bus_layouts, handshake, widths_report):
        draw(folder / f"{draw.__name__.replace('_', '-')}.svg")


if __name__ == "__main__":
    draw_all(DOCS / "figures")
