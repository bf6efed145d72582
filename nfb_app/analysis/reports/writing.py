"""Writes a report as one HTML file, with its numbers as CSV beside it."""

import base64
import csv
import io
import math
import threading
import warnings
from datetime import datetime
from pathlib import Path

import matplotlib as mpl
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from nfb_app import __version__
from nfb_app.analysis.reports.figures.charts import MUTED, STYLE, WIDTH
from nfb_app.analysis.reports.page import Number, Picture, Report, Table
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.files import staged
from nfb_app.eeg.progress import Progress
from nfb_app.eeg.text import spreadsheet_text

FORMAT = 1
_COLUMNS = ("table", "group", "participant", "when", "measure", "item", "quantity", "value")
_DPI = 200
_drawing = threading.Lock()  # matplotlib's settings belong to the whole process


def numbers_path(out: Path) -> Path:
    # Not just the stem: study.html is often made from a table called study.csv.
    return out.with_name(f"{out.stem}-numbers.csv")


def check_target(out: Path) -> None:
    """A report replaces an earlier report, and nothing else."""
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out}: a report is a web page. Give a name that ends in .html.")
    for path, mark in ((out, 'content="nfb-app '), (numbers_path(out), ",".join(_COLUMNS))):
        try:
            with path.open("rb") as file:
                head = file.read(400)
        except OSError:  # where it is not simply new, writing says what is wrong
            continue
        if head and mark.encode() not in head:
            raise InputError(f"{path} exists and is not a report of nfb-app. Choose another name.")


def write(report: Report, out: Path, progress: Progress) -> None:
    pictures = [block for block in report.blocks if isinstance(block, Picture)]
    images = []
    for done, picture in enumerate(pictures):
        progress(done / len(pictures))
        images.append(base64.b64encode(_draw(picture, report.simulated)).decode())
    tables = [block for block in report.blocks if isinstance(block, Table) and block.caption]
    environment = Environment(
        loader=PackageLoader("nfb_app.analysis.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    places = {id(block): n for kind in (pictures, tables) for n, block in enumerate(kind, 1)}
    page = environment.get_template("report.html").render(
        report=report,
        blocks=[(block, places.get(id(block))) for block in report.blocks],
        images=images,
        version=__version__,
        made=f"{datetime.now():%Y-%m-%d %H:%M}",
        numbers=numbers_path(out).name,
    )
    progress(1.0)
    with staged(out, replace=True) as html, staged(numbers_path(out), replace=True) as numbers:
        html.write_text(page, "utf-8", "replace")
        _write_numbers(report, numbers)


def _draw(picture: Picture, simulated: bool) -> bytes:
    with _drawing, mpl.rc_context(STYLE), warnings.catch_warnings():
        # Users' own labels may be in a script that the font lacks, or too long to lay out.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not|constrained_layout")
        figure = Figure((WIDTH, picture.height + 0.12 * simulated), layout="constrained")
        picture.draw(figure)
        if simulated:  # a figure may be copied out of its report
            figure.supxlabel("Simulated data", x=0.995, ha="right", size=6.5, color=MUTED)
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=_DPI)
    return image.getvalue()


def _write_numbers(report: Report, path: Path) -> None:
    about = {"format": FORMAT, "simulated": report.simulated, "blinded": report.blinded}
    # With a byte-order mark, without which Excel garbles µ.
    with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(_COLUMNS)
        for number in [*(Number("report", *pair) for pair in about.items()), *report.numbers]:
            texts = (spreadsheet_text(getattr(number, name)) for name in _COLUMNS[:-1])
            writer.writerow([*texts, f"{number.value:.10g}" if math.isfinite(number.value) else ""])
