"""What each verdict on a channel is called, what it means, and what to do about it."""

from typing import NamedTuple


class Wording(NamedTuple):
    word: str  # beside a trace, or under an electrode
    fault: str  # follows "Cz is"
    remedy: str


CONTACT_OFF = "This protocol does not check that the signal is EEG (contact: off)."
_RESEAT = "Reseat the electrode, and check its lead."

WORDING = {
    "unsure": Wording(
        "noise?", "as even as noise", "Relax the jaw and the forehead. If it stays, reseat it."
    ),
    "missing": Wording("no data", "missing", "Check the lead and the link to the amplifier."),
    "railed": Wording(
        "clipped", "clipped at the amplifier's limit", "Reseat the electrode and check the ground."
    ),
    "flat": Wording("flat", "flat", "Check that the lead is plugged in and not bridged by gel."),
    "loose": Wording("loose", "mains hum and little else, as from a loose lead", _RESEAT),
    "tone": Wording(
        "pure tone",
        "a pure tone, as from a signal generator",
        "To train on one, write `artifacts: {contact: off}` in the protocol.",
    ),
    "huge": Wording("too large", "far too large for EEG", _RESEAT),
    "noise": Wording("noise", "noise with no EEG in it", _RESEAT),
    "faint": Wording("faint", "far smaller than its neighbours", _RESEAT),
    "outsized": Wording("too large", "far larger than its neighbours", _RESEAT),
    "unrelated": Wording("floating", "unrelated to its neighbours, as if it floated", _RESEAT),
    "changed": Wording(
        "size changed",
        "no longer the size that it had in the baseline",
        "Check the electrode and the amplifier's gain, or take a new baseline.",
    ),
    "bridged": Wording(
        "bridged", "bridged to another electrode", "Wipe away the gel or sweat between the two."
    ),
    # These three carry EEG, but poorly.
    "mains": Wording(
        "hum",
        "under strong mains hum",
        "Improve the contact, check the ground, and move power cables away.",
    ),
    "muscle": Wording(
        "muscle",
        "under much muscle or noise above 30 Hz",
        "Ask for a loose jaw and neck, and reseat the electrode.",
    ),
    "large": Wording("large", "very large", "Ask for stillness, and reseat the electrode."),
    "unit": Wording(
        "unit?",
        "not the size of EEG",
        "Set the source's unit (V, mV, µV or nV), or check the cap, the reference and the ground.",
    ),
}
