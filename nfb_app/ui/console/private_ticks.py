"""The ticks with which an export includes what can tell who the participant is."""

from nfb_app.formats.write.private import Include
from nfb_app.ui.dialogs import Answers, Ask

_HELD_BY = {"date": ("edf", "bdf"), "notes": ("edf", "bdf", "csv")}


def add_private_ticks(ask: Ask, dated: bool = True) -> None:
    """Where the dialog has a choice of format, a tick shows only if that format can hold it."""
    ticks = {"date": ask.tick("date", "Include the date of the visit")} if dated else {}
    ticks["notes"] = ask.tick("notes", "Include the operator's notes")

    def follow() -> None:
        for name, tick in ticks.items():
            held = ask.choices["format"].currentData() in _HELD_BY[name]
            tick.setChecked(held and tick.isChecked())
            ask.form.setRowVisible(tick, held)
        ask.fit()

    if "format" in ask.choices:
        ask.choices["format"].currentIndexChanged.connect(follow)


def included(answers: Answers) -> Include:
    return Include(bool(answers.get("date")), bool(answers["notes"]))
