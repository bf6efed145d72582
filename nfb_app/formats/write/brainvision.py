"""Writes BrainVision, the format that BIDS recommends which needs no ranges and no padding."""

from pathlib import Path

import numpy as np

from nfb_app.eeg.progress import Progress
from nfb_app.eeg.recording import Recording
from nfb_app.formats.read.channel_statistics import with_progress
from nfb_app.formats.write.csv_tables import all_events, column_names

_HEADER = """\
Brain Vision Data Exchange Header File Version 1.0

[Common Infos]
Codepage=UTF-8
DataFile={stem}.eeg
MarkerFile={stem}.vmrk
DataFormat=BINARY
DataOrientation=MULTIPLEXED
NumberOfChannels={count}
SamplingInterval={interval!r}

[Binary Infos]
BinaryFormat=IEEE_FLOAT_32

[Channel Infos]
"""
_MARKERS = """\
Brain Vision Data Exchange Marker File, Version 1.0

[Common Infos]
Codepage=UTF-8
DataFile={stem}.eeg

[Marker Infos]
"""


def write_brainvision(recording: Recording, header: Path, progress: Progress) -> None:
    """`header` is the .vhdr file; its two companions go beside it. None holds a date."""
    rate, names = recording.rate, column_names(recording)
    with header.with_suffix(".eeg").open("wb") as file, np.errstate(over="ignore"):
        for block in with_progress(recording, progress):
            file.write(block.astype("<f4").tobytes())
    text = _HEADER.format(stem=header.stem, count=len(names), interval=1e6 / rate)
    for number, (name, channel) in enumerate(zip(names, recording.channels, strict=True), 1):
        unit = "µV" if channel.is_voltage else "n/a"
        text += f"Ch{number}={_field(name)},{_field(channel.reference)},1,{unit}\n"
    header.write_text(text, "utf-8", "replace")
    lines = [
        f"Mk{number}=Comment,{_field(note.text)},{round(note.onset * rate) + 1},"
        f"{round(note.duration * rate)},0\n"
        for number, note in enumerate(all_events(recording), 1)
    ]
    text = _MARKERS.format(stem=header.stem) + "".join(lines)
    header.with_suffix(".vmrk").write_text(text, "utf-8", "replace")


def _field(text: str) -> str:
    return " ".join(text.split()).replace(",", r"\1")
