"""What all figures share: axes, fonts, styles that are told apart in grey, and saving for print."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from matplotlib import font_manager, rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from pymoo_mofahl.support.files import atomic


def new_axes(three_d: bool = False, width: float | None = None) -> Axes:
    from matplotlib import pyplot  # Only here: importing it picks a backend.

    size = None if width is None else (width, 4.8)
    return pyplot.figure(figsize=size, layout="constrained").add_subplot(
        projection="3d" if three_d else None
    )


# Paul Tol's colour schemes, without their pale colours.
COLOURS = ("#0077BB", "#EE7733", "#009988", "#CC3311", "#AA4499", "#999933", "#332288", "#882255")
MARKERS = "s^DvPX<>*"
DASHES = ("--", "-.", ":", "-", (0, (5, 1, 1, 1, 1, 1)))
DPI = 200


def series_style(place: int) -> dict[str, Any]:
    """Return the colour, marker and dash of a series. The first is solid black."""
    if place == 0:
        return {"color": "black", "marker": "o", "linestyle": "-"}
    options = {"color": COLOURS, "marker": MARKERS, "linestyle": DASHES}
    return {name: values[(place - 1) % len(values)] for name, values in options.items()}


def save_figure(figure: Figure, picture: Path) -> None:
    """Write the PNG `picture`, and a PDF beside it."""
    if engine := with_fonts(figure).get_layout_engine():
        engine.execute(figure)
    with rc_context({"figure.autolayout": False, "figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)  # With any engine, each file would be drawn twice.
    with atomic(picture) as file:
        figure.savefig(file, format="png", dpi=DPI, pil_kwargs={"compress_level": 3})
    # Publishers refuse Type 3 fonts, which are Matplotlib's default.
    with rc_context({"pdf.fonttype": 42}), atomic(picture.with_suffix(".pdf")) as file:
        figure.savefig(file, format="pdf", metadata={"CreationDate": None})


Drawing = TypeVar("Drawing", bound=Artist)


def with_fonts(drawing: Drawing) -> Drawing:
    """Give each text in `drawing` the fallback fonts that it needs."""
    for text in drawing.findobj(Text):
        if not text.get_text().isascii():
            own = font_manager.get_font(font_manager.findfont(text.get_fontproperties()))
            lacking = [letter for letter in text.get_text() if not own.get_char_index(ord(letter))]
            families = [*text.get_fontfamily(), *filter(None, map(family_with, lacking))]
            text.set_fontfamily(list(dict.fromkeys(families)))
    return drawing


@cache
def family_with(letter: str) -> str | None:
    for entry in installed():
        with suppress(OSError, RuntimeError):
            is_real = "Last Resort" not in entry.name  # That one has a box for every letter.
            if is_real and font_manager.get_font(entry.fname).get_char_index(ord(letter)):
                return entry.name
    return None


def installed() -> Iterator[font_manager.FontEntry]:
    """Yield the fonts that Matplotlib has listed, then those that were installed since."""
    manager = font_manager.fontManager
    listed = sorted(manager.ttflist, key=lambda entry: ("Sans" not in entry.name, entry.name))
    yield from listed
    for path in sorted(set(font_manager.findSystemFonts()) - {entry.fname for entry in listed}):
        with suppress(OSError, RuntimeError):  # A kind of font that Matplotlib cannot draw.
            manager.addfont(path)
    yield from manager.ttflist[len(listed) :]
