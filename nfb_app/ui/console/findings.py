"""The results of checks, worst first, each with a sign and its remedy."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QLayout, QScrollArea, QWidget

from nfb_app.eeg.source import Finding, Offer
from nfb_app.ui.widgets import button, column, holder, label, row

SIGNS = {"error": "✕", "warning": "!", "ok": "✓"}


class Findings(QScrollArea):
    accepted = Signal(object)  # an Offer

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
            texts: list[QWidget | QLayout] = [label(finding.text, wrap=True)]
            texts += [label(finding.remedy, "muted", wrap=True)] if finding.remedy else []
            if isinstance(finding, Offer):
                accept = partial(self.accepted.emit, finding)
                texts.append(row(button(finding.button.replace("&", "&&"), accept), None))
            rows.append(row(sign, (column(*texts, gap=2), 1)))
        place = self.verticalScrollBar().value()
        if old := self.takeWidget():  # one of its buttons may still be handling its click
            old.setParent(self)
            old.deleteLater()
        self.setWidget(holder(column(*rows, None, gap=10)))
        self.verticalScrollBar().setValue(place)
