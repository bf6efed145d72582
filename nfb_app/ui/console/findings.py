"""The results of checks, worst first, each with a sign and its remedy."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QScrollArea

from nfb_app.eeg.source import Finding
from nfb_app.ui.widgets import column, holder, label, row

SIGNS = {"error": "✕", "warning": "!", "ok": "✓"}


class Findings(QScrollArea):
    def __init__(self) -> None:
        super().__init__(widgetResizable=True)
        self.setAccessibleName("Findings")
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.findings: list[Finding] = []

    def show_findings(self, findings: Sequence[Finding]) -> None:
        ordered = sorted(dict.fromkeys(findings), key=lambda f: list(SIGNS).index(f.severity))
        if ordered == self.findings:
            return
        self.findings, rows = ordered, []
        for finding in ordered:
            sign = label(SIGNS[finding.severity], "heading", finding.severity)
            sign.setAccessibleName(finding.severity)
            sign.setFixedWidth(18)
            sign.setAlignment(Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignTop)
            texts = [label(finding.text, wrap=True)]
            texts += [label(finding.remedy, "muted", wrap=True)] if finding.remedy else []
            rows.append(row(sign, (column(*texts, gap=1), 1)))
        place = self.verticalScrollBar().value()
        self.setWidget(holder(column(*rows, None, gap=10)))
        self.verticalScrollBar().setValue(place)
