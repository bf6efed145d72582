from concurrent.futures import ThreadPoolExecutor

from pypdf import PdfReader
from PySide6.QtCore import qInstallMessageHandler

from nfb_app.analysis.reports.figures.charts import Line, Panel, panels
from nfb_app.analysis.reports.page import Report
from nfb_app.analysis.reports.writing import write
from nfb_app.eeg.progress import no_progress
from nfb_app.ui.pdf import save_pdf


def test_every_figure_is_printed_on_the_page_of_its_caption(qapp, tmp_path):
    report = Report("Test report", "Figures")
    for n in range(9):
        report.section(f"Part {n}")
        chart = Panel("", "x", "y", [Line([0, 1], [0, n])])
        report.figure("Caption. " * 60, 1.6 + n / 5, panels, [chart])
        report.table("", ("A", "B"), [("a", n)] * (n + 1))
    write(report, tmp_path / "r.html", no_progress)
    save_pdf(tmp_path / "r.html", tmp_path / "r.pdf")
    pages = PdfReader(tmp_path / "r.pdf").pages
    captions = [page.extract_text().split().count("Figure") for page in pages]
    assert [len(page.images) for page in pages] == captions
    assert sum(captions) == 9
    assert "device" in pages[-1].extract_text()


def test_a_short_table_stays_whole_under_its_heading(qapp, tmp_path):
    report = Report("Test report", "Tables")
    for n in range(24):
        report.section(f"Part{n}x")
        report.table("Caption." * (n % 2), ("A", "B"), [(f"Cell{n}x", "")] * (2 + n % 9))
    write(report, tmp_path / "r.html", no_progress)
    save_pdf(tmp_path / "r.html", tmp_path / "r.pdf")
    pages = [page.extract_text() for page in PdfReader(tmp_path / "r.pdf").pages]
    for n in range(24):
        (page,) = [text for text in pages if f"Part{n}x" in text]
        assert page.count(f"Cell{n}x") == 2 + n % 9


def test_a_worker_prints_the_same_pages_with_no_warning_from_qt(qapp, tmp_path):
    report = Report("Test report", "Tables")
    for n in range(24):
        report.section(f"Part {n}")
        report.table("Caption.", ("A", "B"), [("a", n)] * 12)
    write(report, page := tmp_path / "r.html", no_progress)
    save_pdf(page, tmp_path / "gui.pdf")
    said = []
    before = qInstallMessageHandler(lambda kind, where, text: said.append(text))
    try:
        with ThreadPoolExecutor(1) as worker:
            worker.submit(save_pdf, page, tmp_path / "worker.pdf").result()
    finally:
        qInstallMessageHandler(before)
    texts = [
        [one.extract_text() for one in PdfReader(tmp_path / name).pages]
        for name in ("gui.pdf", "worker.pdf")
    ]
    assert not said and texts[0] == texts[1]
