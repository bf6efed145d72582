"""eeg.json: what an exported eeg.csv cannot say about itself."""

from pathlib import Path

import msgspec

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.labels import ChannelType
from nfb_app.eeg.recording import Annotation, Gap, Recording
from nfb_app.eeg.text import read_text
from nfb_app.formats.channel_facts import ChannelFacts, facts_to_export

_KEY, _VERSION = "nfb_table_format", 1


class Sidecar(msgspec.Struct, frozen=True):
    nfb_table_format: int
    rate: float
    unit: str
    simulated: bool
    types: dict[str, ChannelType]  # by column name
    gaps: tuple[Gap, ...]
    annotations: tuple[Annotation, ...]
    channels: dict[str, ChannelFacts] = {}  # by column name, for those of which more is known
    highpass: float | None = None
    lowpass: float | None = None


def write_sidecar(recording: Recording, table: Path, names: list[str]) -> None:
    types = {name: channel.type for name, channel in zip(names, recording.channels, strict=True)}
    facts = zip(names, facts_to_export(recording.channels, names), strict=True)
    sidecar = Sidecar(
        _VERSION,
        recording.rate,
        "uV",
        recording.info.simulated,
        types,
        recording.gaps,
        recording.annotations,
        {name: known for name, known in facts if known != ChannelFacts()},
        recording.info.highpass,
        recording.info.lowpass,
    )
    table.with_suffix(".json").write_bytes(msgspec.json.format(msgspec.json.encode(sidecar)))


def read_sidecar(table: Path) -> Sidecar | None:
    path = table.with_suffix(".json")
    if path == table or not path.is_file():
        return None
    with path.open("rb") as file:
        if _KEY.encode() not in file.read(256).replace(b"\0", b""):
            return None  # another program's
    try:
        content = msgspec.json.decode(read_text(path, 64 << 20), type=dict)
        if content.get(_KEY) != _VERSION:
            raise InputError(f"{path.name} comes from a newer version of nfb-app. Update nfb-app.")
        return msgspec.convert(content, Sidecar)
    except (msgspec.MsgspecError, RecursionError) as error:
        raise InputError(
            f"Its companion file {path.name} is damaged ({error}). Export it again."
        ) from error
