"""Writes a report as one HTML file, with its numbers as CSV beside it."""

import base64
import csv
import hashlib
import io
import math
import os
import re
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


def check_target(out: Path, subject: str) -> None:
    """A report replaces only the named report of the same `subject`, with its numbers."""
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out}: a report is a web page. Give a name that ends in .html.")
    page, numbers = _content(out, 1000), _content(numbers_path(out))
    if page and b'content="nfb-app ' not in page:
        raise InputError(f"{out} exists and is not a report of nfb-app. Choose another name.")
    if page and f'"subject" content="{_mark(subject)}"'.encode() not in page:
        raise InputError(
            f"{out} exists, and may be the report of somebody or something else. Choose another "
            "name, or delete it with its numbers."
        )
    if numbers and _digest(numbers).encode() not in page:
        raise InputError(
            f"{numbers_path(out)} exists, and is not as a report called {out.name} left it. "
            "Choose another name, or move that file."
        )


def new_page_and_pdf(out: Path) -> tuple[Path, Path]:
    """The page and the PDF that go with a name, whatever its ending. Neither may exist yet.

    This is for a PDF and for the console, where the user has not asked to replace a page.
    """
    base = out.stem if out.suffix.lower() in (".html", ".htm", ".pdf") else out.name
    page = out.with_name(f"{base}.html")
    pdf = out if out.suffix.lower() == ".pdf" else out.with_name(f"{base}.pdf")
    for path in (pdf, page, numbers_path(page)):
        if path.exists():
            raise InputError(f"{path} already exists and is not overwritten. Choose another name.")
    return page, pdf


def _content(path: Path, most: int = 1 << 28) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(min(most, path.stat().st_size))
    except OSError:  # where it is not simply new, writing says what is wrong
        return b""


def _mark(subject: str) -> str:
    """An id as it is, which the page shows anyway. A path or a list goes as its digest."""
    return subject if re.fullmatch(r"\w+ [\w-]{1,64}", subject) else _digest(os.fsencode(subject))


def _digest(numbers: bytes) -> str:
    return hashlib.sha256(numbers).hexdigest()


def write(report: Report, out: Path, progress: Progress, subject: str = "") -> None:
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
    table = _numbers_as_csv(report)
    page = environment.get_template("report.html").render(
        report=report,
        blocks=[(block, places.get(id(block))) for block in report.blocks],
        images=images,
        version=__version__,
        made=f"{datetime.now():%Y-%m-%d %H:%M}",
        numbers=numbers_path(out).name,
        digest=_digest(table),
        subject=_mark(subject),
    )
    progress(1.0)
    with staged(out, replace=True) as html, staged(numbers_path(out), replace=True) as numbers:
        html.write_text(page, "utf-8", "replace")
        numbers.write_bytes(table)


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


def _numbers_as_csv(report: Report) -> bytes:
    about = {"format": FORMAT, "simulated": report.simulated, "blinded": report.blinded}
    writer = csv.writer(table := io.StringIO(newline=""))
    writer.writerow(_COLUMNS)
    for number in [*(Number("report", *pair) for pair in about.items()), *report.numbers]:
        texts = (spreadsheet_text(getattr(number, name)) for name in _COLUMNS[:-1])
        writer.writerow([*texts, f"{number.value:.10g}" if math.isfinite(number.value) else ""])
    # With a byte-order mark, without which Excel garbles µ.
    return table.getvalue().encode("utf-8-sig", "replace")
