"""What each verdict on a channel is called, what it means, and what to do about it."""

from typing import NamedTuple


class ContactWording(NamedTuple):
    word: str  # beside a trace, or under an electrode
    fault: str  # follows "Cz is"
    remedy: str


CONTACT_OFF = "This protocol does not check that the signal is EEG (contact: off)."
_RESEAT = "Reseat the electrode, and check its lead."

WORDING = {
    "unsure": ContactWording(
        "noise?", "as even as noise", "Relax the jaw and the forehead. If it stays, reseat it."
    ),
    "missing": ContactWording(
        "no data", "missing", "Check the lead and the link to the amplifier."
    ),
    "railed": ContactWording(
        "clipped", "clipped at the amplifier's limit", "Reseat the electrode and check the ground."
    ),
    "flat": ContactWording(
        "flat", "flat", "Check that the lead is plugged in and not bridged by gel."
    ),
    "loose": ContactWording("loose", "mains hum and little else, as from a loose lead", _RESEAT),
    "tone": ContactWording(
        "pure tone",
        "a pure tone, as from a signal generator",
        "To train on one, write `artifacts: {contact: off}` in the protocol.",
    ),
    "huge": ContactWording("too large", "far too large for EEG", _RESEAT),
    "noise": ContactWording("noise", "noise with no EEG in it", _RESEAT),
    "faint": ContactWording("faint", "far smaller than its neighbours", _RESEAT),
    "outsized": ContactWording("too large", "far larger than its neighbours", _RESEAT),
    "unrelated": ContactWording(
        "floating", "unrelated to its neighbours, as if it floated", _RESEAT
    ),
    "changed": ContactWording(
        "size changed",
        "no longer the size that it had in the baseline",
        "Check the electrode and the amplifier's gain, or take a new baseline.",
    ),
    "bridged": ContactWording(
        "bridged", "bridged to another electrode", "Wipe away the gel or sweat between the two."
    ),
    # These three carry EEG, but poorly.
    "mains": ContactWording(
        "hum",
        "under strong mains hum",
        "Improve the contact, check the ground, and move power cables away.",
    ),
    "muscle": ContactWording(
        "muscle",
        "under much muscle or noise above 30 Hz",
        "Ask for a loose jaw and neck, and reseat the electrode.",
    ),
    "large": ContactWording("large", "very large", "Ask for stillness, and reseat the electrode."),
    "unit": ContactWording(
        "unit?",
        "not the size of EEG",
        "Set the source's unit (V, mV, µV or nV), or check the cap, the reference and the ground.",
    ),
}
