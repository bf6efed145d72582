"""The CRED-nf checklist (Ros et al. 2020, Brain 143:1674), as far as the data fills it."""

from collections.abc import Mapping

from nfb_app.analysis.reports.page import Report
from nfb_app.schema.study.study_file import CRED_NF

_ITEMS = CRED_NF | {
    "2a": "Control group",
    "2d": "Whether the blind held",
    "3c": "Strategies that participants used",
    "3d": "Online processing and artifact correction",
    "3e": "Artifacts by condition and group",
    "4a": "Definition of the feature",
    "4b": "Reinforcement schedule",
    "4c": "Modality of the feedback",
    "4d": "All variables that were fed back",
    "4e": "Hardware and software",
    "5a": "Success of regulation",
    "5b": "Plots within and between sessions, and at rest",
    "5c": "Experimental against control group",
}


def add_checklist(report: Report, answers: Mapping[str, str]) -> None:
    """`answers` are the researcher's own."""
    report.section("CRED-nf checklist")
    rows = []
    for item in sorted(_ITEMS):
        stated = f"The researcher states: {answers[item]}" if answers.get(item) else ""
        text = " ".join(filter(None, (report.evidence.get(item), stated)))
        rows.append((item, _ITEMS[item], text or "Open."))
    report.table("", ("Item", "Subject", "In this study"), rows, words=3)
    report.note("The checklist is that of Ros et al. (2020). Open items are yours to answer.")
