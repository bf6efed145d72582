"""The researcher's choices for a report. They stay folded away until they are asked for."""

from typing import TYPE_CHECKING, cast

from nfb_app.eeg.cells import typed_number
from nfb_app.eeg.errors import InputError
from nfb_app.storage.participants.scores_direction import Better
from nfb_app.storage.participants.scores_range import MissingCodes
from nfb_app.ui.dialogs import Answers, Ask

if TYPE_CHECKING:
    from nfb_app.analysis.reports.options import ReportOptions
    from nfb_app.analysis.stats import Alternative

_PRESETS = {
    "standard": "Standard: every measure",
    "motor-imagery": "Motor imagery: entropy curves",
    "relax-attend": "Su et al.: weighted entropy",
    "smr-theta": "Zhao et al.: Burg spectra and approximate entropy",
    "alpha-up": "Özdenizci et al.: power, common average",
    "imagined-imitation": "Imagined imitation: power, blinks removed",
}
_DIRECTIONS: tuple[Better, Better] = ("higher", "lower")
_SIDES = {"two-sided": "Both ways", "greater": "Only for a rise", "less": "Only for a fall"}


def add_choices(ask: Ask, timepoints: bool) -> None:
    more = ask.tick("more", "Choose the analysis")
    first_row = ask.form.rowCount()
    ask.choice("preset", "Resting EEG", _PRESETS)
    ask.choice("alternative", "Test", _SIDES)
    if timepoints:
        ask.tick("approximate", "Rank tests by the normal approximation")
        ask.line("first", "Compare from", hint="pre, or each person's first")
        ask.line("last", "Compare to", hint="post, or each person's last")
        for better in _DIRECTIONS:
            ask.line(
                better, f"{better.capitalize()} is better in", hint="Tests, with commas between"
            )
        ask.line("missing", "Missing-value codes", hint="As -999, MoCA=99; or none")
    ask.line("m", "Entropy: m", "2")
    ask.line("r", "Entropy: r", hint="In SD; each study's own if empty")
    rows = range(first_row, ask.form.rowCount())

    def show(shown: bool) -> None:
        for row in rows:
            ask.form.setRowVisible(row, shown)
        ask.fit()

    more.toggled.connect(show)
    show(False)


def chosen_options(answers: Answers) -> "ReportOptions":
    from nfb_app.analysis.reports.options import ReportOptions

    if not answers["more"]:
        return ReportOptions()
    m, r = typed_number(answers["m"].strip() or "2"), answers["r"].strip()
    if not m.is_integer():
        raise InputError(f"The entropies' m is a whole number, such as 2, not {m:g}.")
    first, last = (answers.get(end, "").strip() or None for end in ("first", "last"))
    alternative = cast("Alternative", answers["alternative"])
    approximate = bool(answers.get("approximate"))
    tolerance = typed_number(r) if r else None
    better = {
        test.strip(): direction
        for direction in _DIRECTIONS
        for test in answers.get(direction, "").split(",")
        if test.strip()
    }
    return ReportOptions(
        answers["preset"],
        alternative,
        approximate,
        first,
        last,
        int(m),
        tolerance,
        better,
        missing=MissingCodes.read(answers.get("missing", "")),
    )
