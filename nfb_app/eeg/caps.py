"""Finds the sites on a cap whose electrodes are numbered, from MNE's montages."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from nfb_app.eeg.channels import Channel
from nfb_app.eeg.errors import InputError, suggest
from nfb_app.eeg.labels import is_vertex_reference, pin_name
from nfb_app.eeg.sites import mirror_site, site_name
from nfb_app.eeg.stream import Array

# MNE's name for each cap, and its number of electrodes.
CAPS = {
    "biosemi16": 16, "biosemi32": 32, "biosemi64": 64, "biosemi128": 128, "biosemi160": 160,
    "biosemi256": 256, "GSN-HydroCel-32": 33, "GSN-HydroCel-64_1.0": 64, "GSN-HydroCel-65_1.0": 65,
    "GSN-HydroCel-128": 128, "GSN-HydroCel-129": 129, "GSN-HydroCel-256": 256,
    "GSN-HydroCel-257": 257, "EGI_256": 256, "easycap-M10": 61, "easycap-M43": 64,
    "mgh60": 60, "mgh70": 70,
}  # fmt: skip
FARTHEST_MM = 20.0  # an electrode further from a site does not stand for it
_HEAD_RADIUS_MM = 90.0
_TEN_TWENTY = ("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T7", "C3", "Cz", "C4", "T8", "P7",
               "P3", "Pz", "P4", "P8", "O1", "O2")  # fmt: skip
_NUMBERED = re.compile(r"(?:EEG|E|Ch|Chan|Channel)?[ _]?(\d{1,3})", re.IGNORECASE)


def find_cap(text: str) -> str:
    """A cap's name as MNE spells it, from any case."""
    for cap in CAPS:
        if cap.lower() == text.strip().lower():
            return cap
    raise InputError(f"There is no cap '{text}'.{suggest(text, CAPS)}")


def likely_caps(channels: Sequence[Channel]) -> list[str]:
    """The caps of the maker whose pins these are, the closest in size first."""
    pins = [pin_name(channel.label) or "" for channel in channels if channel.pin]
    banks = any(not pin.startswith("E") for pin in pins)
    makers = ("biosemi",) if banks else ("GSN", "EGI") if pins else ("",)
    count = len(pins) or sum(channel.type == "eeg" for channel in channels)
    fitting = [cap for cap in CAPS if cap.startswith(makers) and CAPS[cap] >= len(pins)]
    return sorted(fitting, key=lambda cap: abs(CAPS[cap] - count))


def apply_cap(channels: Sequence[Channel], cap: str) -> tuple[Channel, ...]:
    """Name the electrode nearest to each site after it. The others stay pins on the scalp."""
    cap = find_cap(cap)
    electrodes = _match(channels, cap)
    sites = _sites(cap)
    # EGI's nets are recorded against the vertex, which its files may hold as a channel.
    if not cap.startswith("biosemi") and any(channel.pin for channel in channels):
        electrodes |= {i: "Cz" for i, c in enumerate(channels) if is_vertex_reference(c.label)}
        sites = {k: v for k, v in sites.items() if v[0] != "Cz" or "Cz" not in electrodes.values()}
        sites["Cz"] = ("Cz", 0.0)
    named = {c.site for i, c in enumerate(channels) if i not in electrodes}
    spare = f"no electrode of the cap {cap}, so in no average or map"
    result = [replace(c, scalp=False, note=spare) if c.pin else c for c in channels]
    for index, electrode in electrodes.items():
        channel = replace(channels[index], pin=True, scalp=True, cap=cap)
        site, millimetres = sites.get(electrode, ("", 0.0))
        if site and site not in named:
            note = f"is pin {channel.label} of the cap {cap}, {millimetres:.0f} mm from the site"
            channel = replace(channel, name=site, note=note)
        elif site_name(channel.name):
            channel = replace(channel, name=f"pin {channel.name}")
        result[index] = channel
    return tuple(result)


def misfit(channels: Sequence[Channel]) -> str:
    """A warning if the chosen cap is not of the source's size; else ''.

    It is no error, since a small cap fits a large amplifier and a file may hold only some pins.
    """
    cap = next((channel.cap for channel in channels if channel.cap), "")
    count = sum(channel.pin for channel in channels)
    # One more or less is the reference electrode, which not every file holds.
    if cap not in CAPS or abs(CAPS[cap] - count) <= 1:
        return ""
    fitting = [other for other in likely_caps(channels) if abs(CAPS[other] - count) <= 1]
    return (
        f"The cap {cap} has {CAPS[cap]} electrodes, and the source {count} pins. Each size of cap "
        "has its sites on other pins, so with the wrong cap the wrong electrodes are read. "
        f"Check the cap{f': {fitting[0]} has this size' if fitting else ''}."
    )


def _match(channels: Sequence[Channel], cap: str) -> dict[int, str]:
    """Which of the montage's electrodes each numbered channel is."""
    names = list(_directions(cap))
    eeg = {i: c.label.strip() for i, c in enumerate(channels) if c.type == "eeg"}
    pins = {i: pin for i, label in eeg.items() if (pin := pin_name(label))}
    has_banks = any(pin[0] != "E" and not site_name(pin) for pin in pins.values())
    if has_banks and cap.startswith("biosemi"):
        places = {i: 32 * (ord(pin[0]) - ord("A")) + int(pin[1:]) - 1 for i, pin in pins.items()}
    elif has_banks or (cap.startswith("biosemi") and any(p[0] == "E" for p in pins.values())):
        places = {}
    else:
        numbers = {i: int(m[1]) for i, label in eeg.items() if (m := _NUMBERED.fullmatch(label))}
        first = 0 if 0 in numbers.values() else 1
        places = {i: number - first for i, number in numbers.items()}
    if not places:
        raise InputError(
            f"The cap {cap} does not fit: no channel is numbered as its electrodes are. "
            "Choose another cap, or none if the channels are named after their sites."
        )
    found = {i: names[place] for i, place in places.items() if 0 <= place < len(names)}
    # BioSemi's boxes have 32 inputs a bank, so a smaller cap may well be plugged in.
    if len(found) < len(places) - 1 and not cap.startswith("biosemi"):
        raise InputError(
            f"The cap {cap} has {len(names)} electrodes, and the source {len(places)}. "
            f"Choose another cap, such as {(likely_caps(channels) or [*CAPS])[0]}."
        )
    return found


def is_exactly_at_site(pin: Channel) -> bool:
    """Tells whether a cap's pin is within half a millimetre of the site that it stands for."""
    distances = dict(_sites(pin.cap).values()) if pin.cap in CAPS else {}
    return is_vertex_reference(pin.label) or distances.get(pin.name, 1.0) <= 0.5


@cache
def _sites(cap: str) -> dict[str, tuple[str, float]]:
    """Gives for each electrode that stands for a site that site, and the distance in mm."""
    electrodes = _directions(cap)
    if all(site_name(name) for name in electrodes):  # the maker put them at the sites
        return {name: (name, 0.0) for name in electrodes}
    # A montage drawn on a sphere is compared with sites on one, and a measured one with a head's.
    drawn = cap.startswith(("biosemi", "easycap", "EGI"))
    standard = _directions("easycap-M1" if drawn else "colin27_1005")
    names, directions = list(electrodes), np.array(list(electrodes.values()))
    pairs = []
    for site in (s for s in _directions("easycap-M1") if site_name(s) and s in standard):
        # The standard head is not symmetric, and left and right must get mirrored electrodes.
        target = standard[site] + standard[mirror_site(site)] * (-1, 1, 1)
        cosines = directions @ target / np.linalg.norm(target)
        distances = _HEAD_RADIUS_MM * np.arccos(np.clip(cosines, -1, 1))
        if site.endswith("z"):
            distances[np.abs(directions[:, 0]) > 0.05] = np.inf
        nearest = int(distances.argmin())
        pairs.append((site not in _TEN_TWENTY, float(distances[nearest]), site, names[nearest]))
    found: dict[str, tuple[str, float]] = {}
    for _, distance, site, electrode in sorted(pairs):
        if distance <= FARTHEST_MM:
            found.setdefault(electrode, (site, distance))
    return found


@cache
def _directions(montage_name: str) -> dict[str, Array]:
    """Each electrode's direction from the centre of the sphere that best fits the head."""
    import mne

    if montage_name not in mne.channels.get_builtin_montages():
        montage_name = montage_name.replace("colin27", "standard")  # its name in older MNEs
    montage = mne.channels.make_standard_montage(montage_name)
    to_head = mne.channels.compute_native_head_t(montage, verbose="error")
    places = montage.get_positions()["ch_pos"]
    points = mne.transforms.apply_trans(to_head, np.array(list(places.values())))
    upper = points[points[:, 2] > 0]  # the face and the neck are no part of the sphere
    terms = np.column_stack([2 * upper, np.ones(len(upper))])
    points -= np.linalg.lstsq(terms, (upper**2).sum(axis=1))[0][:3]
    return dict(zip(places, points / np.linalg.norm(points, axis=1)[:, None], strict=True))
