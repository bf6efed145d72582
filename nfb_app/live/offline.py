"""Runs a protocol over a recording, with no threads and no files written."""

import os
from collections.abc import Mapping
from dataclasses import replace

from nfb_app.eeg.channels import map_channels
from nfb_app.eeg.errors import NfbError
from nfb_app.eeg.recording import Recording
from nfb_app.engine.engine import Engine
from nfb_app.engine.frame import Frame
from nfb_app.engine.setup import Command, Setup
from nfb_app.formats.read.reader import read_recording
from nfb_app.live.checks import preflight
from nfb_app.schema.loading import load_protocol
from nfb_app.schema.protocol.model import Protocol
from nfb_app.storage.sessions.blind import check_not_blinded


def run_offline(
    protocol: Protocol | str | os.PathLike[str],
    recording: Recording | str | os.PathLike[str],
    seed: int = 0,
    *,
    mapping: Mapping[str, str] | None = None,
) -> list[Frame]:
    """Runs a protocol over a recording, as a headless run would, and writes no files.

    Parameters
    ----------
    protocol : Protocol, str or path
        A loaded protocol, or what `load_protocol` takes.
    recording : Recording, str or path
        An opened recording, or what `read_recording` takes.
    seed : int, default 0
        Fixes all that the protocol leaves to chance, such as the lengths of rests.
    mapping : dict, optional
        For each site, the label of the channel that was there: `{"Cz": "Ch1"}`.

    Returns
    -------
    list of Frame
        One for each update, until the protocol or the recording ends. A Frame has `time` in
        seconds, `sample`, `phase`, `block` and `trial`. Its `shown` holds `value`, `target`,
        `level`, `reward`, `points`, `features` and `artifacts`; a value of None means that there
        was none.

    Raises
    ------
    InputError
        If the protocol does not fit the recording, or the recording is of a blinded visit.
    NfbError
        If no baseline in the recording can be used.
    """
    if not isinstance(protocol, Protocol):
        protocol = load_protocol(protocol)
    if not isinstance(recording, Recording):
        recording = read_recording(recording)
    check_not_blinded(recording)
    info = replace(recording.info, channels=map_channels(recording.channels, mapping or {}))
    opening = recording.read(0, round(preflight.SECONDS * info.rate))
    checked = preflight.run_preflight(protocol, info, opening)
    checked.require()
    info = checked.info
    engine = Engine(protocol, info, Setup(seed, checked.mains, checked.ignored, unattended=True))
    for gap in recording.gaps:
        engine.command(Command(gap.sample, "gap", value=gap.duration))
    frames: list[Frame] = []
    for block in recording.blocks():
        frames += map(engine.wording.apply, engine.process(block))
        if engine.finished:
            break
    if engine.failure:
        raise NfbError(engine.failure)
    return frames
