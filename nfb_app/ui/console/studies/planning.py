"""The dialog for a study's power."""

from PySide6.QtWidgets import QWidget

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.progress import Progress
from nfb_app.schema.study.design import Design
from nfb_app.schema.study.outcome import Assumptions
from nfb_app.schema.study.wording import describe_primary
from nfb_app.ui.dialogs import Answers, Ask, tell


def ask_power(parent: QWidget, design: Design) -> None:
    if design.primary is None:
        tell(parent, "Power", "Power is that of the primary test. Add `primary` to the study file.")
        return
    usual = design.power or Assumptions(effect=1)
    ask = Ask(parent, f"Power of {design.name}", f"Of {describe_primary(design)}", "Calculate")
    effect = f"{usual.effect:g}" if design.power else ""
    ask.line("effect", "Effect size", effect, "The smallest difference that matters, in SDs")
    ask.line("correlation", "Correlation within a person", f"{usual.correlation:g}")
    if design.primary.analysis == "mixed":
        ask.line("change_sd", "SD of true changes", f"{usual.change_sd:g}")
    ask.line("dropout", "Dropout", f"{100 * usual.dropout:g}%")
    ask.line("participants", "Participants", str(design.participants or ""))

    def work(answers: Answers, _: Progress) -> str:
        from nfb_app.analysis.trial.power import assumptions, number_needed, power_of

        count = answers.pop("participants").strip()
        if count and not (count.isdecimal() and 2 <= int(count) <= 100_000):
            raise InputError(f"'{count}' is not a number of participants. Give 2 or more.")
        if not answers["effect"].strip():
            raise InputError("Give the effect size, such as 0.5.")
        assumed = assumptions(design, **{name: text.strip() for name, text in answers.items()})
        needed = {power: number_needed(design, assumed, power) for power in (0.8, 0.9)}
        planned = power_of(design, assumed, int(count)) if count else needed[0.8]
        lines = [
            f"A power of {p:.0%} needs {one.participants} in all." for p, one in needed.items()
        ]
        return "\n".join([planned.text, "", *lines])

    ask.run(work, lambda text: tell(parent, f"Power of {design.name}", text))
