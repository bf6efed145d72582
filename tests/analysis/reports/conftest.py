import csv
import html
import re

import pytest

from nfb_app.analysis.reports import writing


@pytest.fixture
def report(nfb, tmp_path):
    """Gives the page's text, a way to look numbers up, and the warnings."""

    def make(*arguments):
        result = nfb("report", *arguments, "--out", tmp_path / "r.html")
        assert result.code == 0, result.err
        page = (tmp_path / "r.html").read_text("utf-8")
        assert not re.search(r'<script|<link|src="(?!data:)', page)
        text = html.unescape(re.sub(r"<style>.*?</style>|<[^>]*>", "", page, flags=re.DOTALL))
        assert not re.search(r"\b(nan|None|inf)\b", text)
        with (tmp_path / "r-numbers.csv").open(encoding="utf-8-sig") as file:
            rows = list(csv.DictReader(file))

        def numbers(table, quantity, by="item", **keys):
            wanted = {"table": table, "quantity": quantity, **keys}.items()
            return {r[by]: float(r["value"] or "nan") for r in rows if wanted <= r.items()}

        return text, numbers, result.err

    return make


@pytest.fixture
def undrawn(monkeypatch):
    """For tests of words and numbers: drawing takes most of a report's time."""
    monkeypatch.setattr(writing, "_draw", lambda picture, simulated: b"")
