"""The one place that says what the engine still does differently for old sessions.

A stored session must give the same Frames when it is replayed or resumed, so a correction to what
the engine computes cannot apply to it. Each session records the version of the engine that ran it.
Each correction has a switch here, which is off for the versions that came before the correction.

Where only a key's default was corrected, the engine needs no switch. A stored protocol is given
the key that asks for the old behaviour, by schema/protocol/first_release.py.
"""

from dataclasses import dataclass

ENGINE_VERSION = 3


@dataclass(frozen=True)
class EngineMends:
    """Each field is True for a new session. Its comment says what earlier versions did."""

    known_scalp: bool  # the common average held every EEG channel not named like an ear
    # The games ran on the session's `earned` alone, and Frames held no `standing` and no `film`.
    keeps_progress: bool
    fine_decoder: bool  # the trained decoder had three bands, however few its channels
    # A sham's own artifact only froze the donor's display; points and levels were still paid.
    sham_by_rules: bool
    judges_contact: bool  # whatever was not flat, railed or missing counted as EEG
    brief_blinks: bool  # a blink counted from its end, even if the features see only its start
    both_mains: bool  # if the preflight found no hum, none was ever filtered


# The first version that has each correction.
_SINCE = {
    "known_scalp": 2,
    "keeps_progress": 2,
    "fine_decoder": 2,
    "sham_by_rules": 3,
    "judges_contact": 3,
    "both_mains": 3,
    "brief_blinks": 3,
}


def corrections_for(version: int) -> EngineMends:
    return EngineMends(**{name: version >= since for name, since in _SINCE.items()})
