"""What a recording's EEG was recorded against: as it states, or as the user once answered."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import msgspec
import numpy as np

from nfb_app.dsp.qeeg.reference import contradiction, contradiction_in_words, sums_to_zero
from nfb_app.eeg.channels import scalp_channels
from nfb_app.eeg.choices import UNKNOWN, reference_in_words
from nfb_app.eeg.data_folder import data_dir
from nfb_app.eeg.errors import InputError, NfbError
from nfb_app.eeg.files import staged
from nfb_app.eeg.labels import AVERAGE, LINKED_EARS
from nfb_app.eeg.limits import json_bytes
from nfb_app.eeg.recording import Recording
from nfb_app.eeg.stream import Array

FORMAT = 1
_HOW = (
    "under 'Recorded against' or with --reference: the linked ears, the average, a site such as "
    "Cz, or unknown"
)


class ReferenceNeeded(InputError):
    """The reference is not stated, or the EEG contradicts what is. The user must say."""


class _Answer(msgspec.Struct):
    format: int
    reference: str


def recorded_reference(
    recording: Recording,
    raw: Array,
    sites: Mapping[str, int],
    given: str,
    otherwise: str,
    has_ears: bool,
) -> str:
    """The reference, checked against `raw`, which holds all channels at rest.

    `sites` gives the columns that are mapped. `otherwise` serves if nothing else is known. The
    result is '' only with `has_ears`, both of them working, so that the reference does not matter.
    """
    stated = sorted({recording.channels[column].reference for column in sites.values()})
    if len(stated) > 1:
        names = " and ".join(reference_in_words(name) or "an unknown site" for name in stated)
        raise InputError(
            f"The sites were recorded against {names}. A map needs one reference for all of "
            "them, so export the recording with a common reference."
        )

    def likelier(claimed: str) -> str | None:
        return contradiction(raw[:, list(sites.values())], list(sites), recording.rate, claimed)

    if stated[0] and likelier(stated[0]) is None:
        if given not in ("", stated[0]):
            raise ReferenceNeeded(
                f"The recording says that its reference is {reference_in_words(stated[0])}, not "
                f"{reference_in_words(given)}. Leave the reference unstated."
            )
        return stated[0]
    claimed = given or remembered_reference(recording) or stated[0]
    if not claimed and sums_to_zero(raw[:, scalp_channels(recording.channels)], recording.rate):
        return AVERAGE
    if not (claimed := claimed or otherwise):
        if has_ears:
            return ""
        if recording.info.simulated:
            return LINKED_EARS
        raise ReferenceNeeded(
            "The recording does not say what its EEG was recorded against, and every value "
            f"depends on that. State it {_HOW}."
        )
    if claimed != UNKNOWN and (other := likelier(claimed)) is not None:
        raise ReferenceNeeded(
            f"{contradiction_in_words(claimed, other)} State the true one {_HOW}."
        )
    return claimed


def remembered_reference(recording: Recording) -> str:
    try:
        answer = msgspec.json.decode(json_bytes(_place(recording)), type=_Answer)
    except (OSError, msgspec.DecodeError):  # it is then asked for again
        return ""
    return answer.reference if answer.format == FORMAT else ""


def remember_reference(recording: Recording, reference: str) -> None:
    """Keeps the user's answer for this EEG, under whatever name it is opened next."""
    with suppress(NfbError), staged(_place(recording), replace=True) as file:
        file.write_bytes(msgspec.json.encode(_Answer(FORMAT, reference)))


def _place(recording: Recording) -> Path:
    middle = recording.n_samples // 2  # the first samples may be zeros in any recording
    samples = np.ascontiguousarray(recording.read(middle, middle + 1000))
    return data_dir() / "references" / f"{hashlib.sha256(samples.data).hexdigest()[:24]}.json"
