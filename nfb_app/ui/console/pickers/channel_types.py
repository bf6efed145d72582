"""Choose the cap, and correct what each of a device's channels is taken for."""

from collections.abc import Callable, Mapping, Sequence

from PySide6.QtWidgets import QWidget

from nfb_app.eeg.caps import likely_caps
from nfb_app.eeg.channels import Channel, make_channels, scalp_channels
from nfb_app.eeg.choices import CHOSEN, REFERENCES, apply_choices, parse_reference, parse_types
from nfb_app.eeg.progress import Progress
from nfb_app.storage.device_settings import save_options
from nfb_app.ui.dialogs import Answers, Ask
from nfb_app.ui.widgets import column, holder, label, row, scrolling, tip

_TYPES = {
    "eeg": "EEG on the scalp",
    "eog": "Eye (EOG)",
    "emg": "Muscle (EMG)",
    "ecg": "Heart (ECG)",
    "ppg": "Pulse sensor (PPG)",
    "exg": "Spare input",
    "trigger": "Trigger",
    "misc": "Other, no EEG",
    "bad": "Bad: leave it out",
}
_ROW_HEIGHT = 40


def ask_channel_types(
    parent: QWidget,
    source: str,
    channels: Sequence[Channel],
    options: Mapping[str, str],
    done: Callable[[dict[str, str]], object],
) -> Ask:
    """`done` gets the driver's options with the answers in them. They are saved with the device."""
    text = "Correct what was assumed about the channels. It is saved with the device."
    ask = Ask(parent, "Cap and channel types", text, "Use these")
    plain = make_channels([channel.label for channel in channels])  # with no cap and no mapping
    if "cap" in options and any(c.pin or (c.type == "eeg" and not c.site) for c in plain):
        caps = {"": "None chosen"} | {cap: cap for cap in likely_caps(plain)}
        cap = ask.choice("cap", "Cap", caps, options["cap"])
        tip(cap, "Gives each site the nearest of the cap's numbered electrodes.")
    if "recorded_against" in options:
        now = parse_reference(options["recorded_against"])
        offered = {"": "As the device says"} | {
            r: r[0].upper() + r[1:] for r in (*REFERENCES, now) if r
        }
        ask.choice("recorded_against", "Recorded against", offered, now)
    chosen, scalp = parse_types(plain, options.get("types", "")), scalp_channels(channels)
    rows = column(gap=6)
    # What is in doubt comes first, since a large cap has a hundred channels that are not.
    for index in sorted(range(len(channels)), key=lambda index: index in scalp):
        channel = channels[index]
        assumed = _TYPES["bad" if channel.bad else channel.type]
        if channel.type == "eeg" and not channel.bad and index not in scalp:
            assumed = "EEG, not on the scalp"
        first = "As the device says" if index in chosen else f"Assumed: {assumed}"
        field = ask.make(str(index), chosen.get(index, ""), {"": first} | _TYPES)
        field.setAccessibleName(channel.label)
        tip(field, "" if channel.note == CHOSEN else channel.note)
        rows.addLayout(row((label(channel.label), 2), (field, 3)))
    area = scrolling(holder(rows))
    area.setFixedHeight(min(9, len(channels)) * _ROW_HEIGHT)
    ask.form.addRow(area)

    def store(answers: Answers, _: Progress) -> dict[str, str]:
        cap = answers.pop("cap", options.get("cap", ""))
        reference = answers.pop("recorded_against", "")
        types = ",".join(f"{plain[int(i)].name}={word}" for i, word in answers.items() if word)
        apply_choices(plain, types, cap)
        new = {"cap": cap, "types": types, "recorded_against": reference}
        save_options(source, new)
        return {name: value for name, value in new.items() if name in options}

    ask.run(store, done)
    return ask
