"""What an export leaves out unless it is asked for, since it can tell who the participant is."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

from nfb_app.eeg.recording import Annotation, Recording
from nfb_app.storage.sessions.annotations import BLINDED_NOTE, LOST_CONTACT, NOTE

_WORDS = frozenset(
    """stimulus response comment event marker trigger trig sti status din code new segment ovtk gdf
    stimulationid label experiment session run block trial start stop begin end of on off paused
    instruction baseline record calibration cue feedback rest task transfer pre post before after
    eye eyes open closed close ec eo left right both up down hand hands fist fists foot feet tongue
    imagery target nontarget non standard deviant fixation cross correct incorrect hit miss bad
    boundary edge blink muscle movement artifact noise lost contact hv photic sleep stage wake rem
    """.split()  # noqa: SIM905
)
_OURS = (BLINDED_NOTE, f"{LOST_CONTACT}: ")
_TOKENS = re.compile(r"[^\W\d_]+|\d+")
_EYES = re.compile(r"\beyes?[ _-]*(?:open|closed?)", re.IGNORECASE)


@dataclass(frozen=True)
class Include:
    date: bool = False  # of the visit
    notes: bool = False  # the operator's, and all other free text


NEITHER = Include()


class Numbering:
    """Gives each free text a number, since it may hold a name or a date. Codes stay."""

    def __init__(self) -> None:
        self._numbers: dict[str, str] = {}

    def of(self, note: Annotation) -> str:
        if (_is_code(note.text) and "marker-" not in note.text) or note.text.startswith(_OURS):
            return note.text
        if note.text not in self._numbers:
            # What analyses act on is kept.
            start = (
                "BAD " if note.is_bad else "".join(f"{e} " for e in _EYES.findall(note.text)[:1])
            )
            self._numbers[note.text] = f"{start}marker-{len(self._numbers) + 1}"
        return self._numbers[note.text]

    def key(self) -> list[str]:
        """The warning, if any were numbered."""
        key = ", ".join(f"{code} is '{text}'" for text, code in self._numbers.items())
        return [f"Markers' words may identify someone, so they are numbered: {key}."] * bool(key)


def _is_code(text: str) -> bool:
    """Tells a code too short to hold a name or date: T1, 769, 'Stimulus/S 12', 'left hand'."""
    others = [token for token in _TOKENS.findall(text) if token.lower() not in _WORDS]
    return bool(re.fullmatch(r"(?:[A-Za-z] ?)?(?:[0-9]{1,5}|[0-9] [0-9]{1,3})?", " ".join(others)))


def without_free_text(recording: Recording, own: Collection[str]) -> tuple[Recording, list[str]]:
    """Drops notes and numbers all texts but nfb-app's `own`. Also gives the warnings about it."""
    # Notes are known by their prefix, so also in a file or a session that was made from another.
    kept = [note for note in recording.annotations if not note.text.startswith(NOTE)]
    numbering = Numbering()
    plain = [a if a.text in own else replace(a, text=numbering.of(a)) for a in kept]
    warnings = notes_left_out(len(recording.annotations) - len(kept)) + numbering.key()
    return replace(recording, annotations=tuple(plain)), warnings


def notes_left_out(notes: int) -> list[str]:
    """The warning, if there were any."""
    text = f"The operator's notes ({notes}) are left out, since they may identify someone."
    return [text] * (notes > 0)
