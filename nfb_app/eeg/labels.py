"""What one channel's label and declared type say, as real files and devices spell them."""

import re
from collections.abc import Sequence
from typing import Literal

from nfb_app.eeg.sites import EARS, is_dense_site, site_name

# exg is a spare voltage input, of which nothing says what it was connected to.
ChannelType = Literal["eeg", "eog", "emg", "ecg", "exg", "ppg", "trigger", "misc"]
NO_VOLTAGE: tuple[ChannelType, ...] = ("ppg", "trigger", "misc")

LINKED_EARS, AVERAGE = "linked ears", "average"

_EEG_PREFIX = re.compile(r"^EEG[\s_:-]+(?=[A-Za-z])", re.IGNORECASE)
_REFERENCE_SUFFIX = re.compile(r"\s*[-_:]\s*(REF|LE|AR|AVG?|CAR)$", re.IGNORECASE)
_MAKERS_PREFIX = re.compile(r"^(?:(?:EEG|RAW|POL)[\s_:.-]*)+(?=[A-Za-z])", re.IGNORECASE)
_AGAINST = re.compile(r"([A-Za-z]{1,4}\d{0,2}[hz]?)\.* ?(?:[-_:/–] ?(.{1,16})|[(\[](.{1,16})[)\]])")
_AGAINST_EAR = re.compile(r"([A-Za-z]{1,2}(?:\d{1,2}|[zZ]))([AM][12])")  # as in C3A2
_AGAINST_UNKNOWN = re.compile(r"(\w{2,5}) ?- ?([A-Za-z]\w{0,4})")
_BANDS = ("delta", "theta", "alpha", "beta", "gamma", "smr")
_REFERENCES = (
    (re.compile(r"[CR]?REF\d?|R|RF|G\d{1,2}|GND|CMS|COM|ORG|0V"), ""),
    (re.compile(r"L[EM]|AA|MM|EARS?|LINKED(EARS?)?|[AM](12|21|1[AM]2|2[AM]1)2?"), LINKED_EARS),
    (re.compile(r"AVG?|AVE|AVR|AVERAGE|C?AR"), AVERAGE),
)
_COUNTER = re.compile(
    r"COUNTER|SEQUENCE|^(SAMPLE|PACKET|PACKAGE|FRAME)S? ?(INDEX|NUM|NO\b|NR\b|ID\b|COUNT)|^CNT$"
)
_TYPE_WORDS: tuple[tuple[ChannelType, re.Pattern[str]], ...] = (
    # Emotiv's contact quality, band powers, motion and performance metrics.
    ("misc", re.compile(r"^(CQ|EQ|POW|MOT|PM|FE|MC) \w|IMPEDANCE|QUALITY|^(IMP|HSI)\b")),
    ("eog", re.compile(r"EOG|^[LR]OC\b|^[HV]EO[LRU]?\b|^EYE\b|^(E1|E2) [AM][12]$")),
    ("emg", re.compile(r"EMG|^(CHIN|SUBMENT|LEG\b|[LR]LEG|[LR]AT\d?\b)")),
    ("ecg", re.compile(r"E[CK]G")),
    ("ppg", re.compile(r"PPG|PLETH|^BVP")),
    ("misc", re.compile(r"^(ADC STATUS|MARKER ?(INDEX|TYPE))")),
    (
        "trigger",
        re.compile(r"^(STATUS|STI\b|STI\d|STIM|EVENT|TRG|TTL|DIN ?\d|DIGITAL|DIO\b)|TRIG|MARKER"),
    ),
    ("trigger", re.compile(r"^PATIENT EVENT")),
    ("misc", _COUNTER),
    (
        "misc",
        re.compile(
            r"AUX|PHOTI|PHOTO|BATT|VALIDATION|INTERPOLAT|TIME ?STAMP|RAW ?CQ|SATURATION|"
            r"^(ACC|GYR|MAG(NET| ?[XYZ])|QUAT|RESP|TEMP|SAO2|SPO2|GSR|EDA\b|MISC|POL\b|TIME\b)|"
            r"^(PULSE|HR\b|HEART ?RATE|IBI\b|BURSTS|SUPPR|DC ?\d|ERG\d|PLET\b|RSSI|ANALOG|CO2)|"
            r"^(ETCO2|AIRFLOW|FLOW|NASAL|THOR|CHEST|ABD|SNORE|POSITION|LIGHT|SYNC|[XYZ] DIR)|"
            r"^(SC|RSP|H R|PR|OSAT|MKR|VNS|FLAGS)\b"
        ),
    ),
)
_SPARE_INPUT = re.compile(r"(EXG?|X|BIP|EXT|EXTRA) ?\d{1,2}|CM|CMS|DRL|GND")
_DECLARED: dict[str, ChannelType] = {
    "eog": "eog", "heog": "eog", "veog": "eog", "emg": "emg", "ecg": "ecg", "ekg": "ecg",
    "ppg": "ppg", "bvp": "ppg", "pleth": "ppg", "stim": "trigger", "trigger": "trigger",
    "triggers": "trigger", "trg": "trigger", "marker": "trigger", "markers": "trigger",
}  # fmt: skip
_SENSORS = ("bio", "force", "gaze", "mocap", "orientation", "audio", "nirs", "other", "control")
_VOLTAGES = ("", "eeg", "exg", "ref", "signal", "data", "raw", "unknown", "bipolar", "unipolar")
_UNICORN_SENSORS = (
    *(f"{sensor} {axis}" for sensor in ("Accelerometer", "Gyroscope") for axis in "XYZ"),
    *("Battery Level", "Counter", "Validation Indicator"),
)
_BANK_PIN = re.compile(r"(?:pin |\d-)?([A-H])(\d{1,3})")
_FEWEST_PINS = 3  # a sleep recording calls its two eye channels E1 and E2


def normalise_name(label: str) -> str:
    """'C3..', 'EEG C3-Ref' and 'c3' give 'C3'; 'T5' gives 'P7'. Other labels are only trimmed."""
    text = _REFERENCE_SUFFIX.sub("", _EEG_PREFIX.sub("", _trimmed(label)))
    parts = [site_name(part.strip()) for part in text.split("-")]
    if len(parts) <= 2 and all(parts):
        return "-".join(filter(None, parts))
    return text


def split_label(label: str) -> tuple[str, str] | None:
    """The site that a label names, and what it was recorded against; None if it names no site.

    The reference is a site, LINKED_EARS, AVERAGE, or '' where the label does not say.
    """
    text = _MAKERS_PREFIX.sub("", _trimmed(label))
    if site := _site(text):
        return site, ""
    match = _AGAINST.fullmatch(text) or _AGAINST_EAR.fullmatch(text)
    if match is None or not (site := _site(match[1])):
        return None
    word = re.sub(r"[\W_]", "", match[2] or match[3]).upper()
    known = (name for spellings, name in _REFERENCES if spellings.fullmatch(word))
    reference = _site(word) or next(known, None)
    return None if reference is None else (site, reference)


def split_against_unknown(labels: Sequence[str]) -> dict[int, tuple[str, str]]:
    """Splits labels such as Fp1-CS2, whose ending is unknown, into site and reference by column.

    Only an ending that several sites share, with none that has another, is taken for a reference.
    """
    matches = (_AGAINST_UNKNOWN.fullmatch(_MAKERS_PREFIX.sub("", _trimmed(x))) for x in labels)
    found = {i: (site, m[2]) for i, m in enumerate(matches) if m and (site := _site(m[1]))}
    endings = {ending.lower() for _, ending in found.values()}
    return found if len(found) > 2 and len(endings) == 1 and not endings & {*_BANDS} else {}


def guess_type(label: str) -> ChannelType:
    """The type that a label implies; EEG when it implies none."""
    if split_label(label):
        return "eeg"
    if set(label.strip()) == {"-"}:  # a blank row between the groups of a clinical montage
        return "misc"
    words = _words(label)
    return next((kind for kind, known in _TYPE_WORDS if known.search(words)), "eeg")


def declared_type(word: str, label: str) -> ChannelType | None:
    """The type of a channel that its source calls `word`; None leaves it to the label.

    Sources call everything EEG unless they are told better, so that word proves nothing.
    """
    word = word.strip().lower()
    if word in _DECLARED:
        return _DECLARED[word]
    if word in _VOLTAGES or split_label(word) or (word == label.lower() and word[-1].isdigit()):
        return None
    by_word, by_label = guess_type(word), guess_type(label)
    if by_label != "eeg":
        return by_label
    if by_word != "eeg":
        return by_word
    if "eeg" in word or "exg" in word:
        return None
    # A word that nobody knows does not outweigh the name of a site.
    return None if split_label(label) and word not in _SENSORS else "misc"


def unnamed_sensors(stream: str, count: int) -> dict[int, str]:
    """Labels by column the sensors that a known LSL sender leaves unnamed after its EEG."""
    if count == 17 and re.match(r"UN-\d{4}|Unicorn", stream, re.IGNORECASE):
        return dict(enumerate(_UNICORN_SENSORS, 8))
    return {}


def is_counter(label: str) -> bool:
    """Whether a label names a count of samples or packets."""
    return _COUNTER.search(_words(label)) is not None


def is_spare_input(label: str) -> bool:
    """Whether this is what an amplifier calls a socket beside its cap, such as EX1 or X3."""
    return _SPARE_INPUT.fullmatch(_words(label).removesuffix(" REF")) is not None


def is_vertex_reference(label: str) -> bool:
    """Whether this is what EGI calls its reference electrode at Cz."""
    return _words(label) in ("VREF", "VERTEX REFERENCE")


def keeps_microvolts(label: str) -> bool:
    """Whether a misc channel is scaled all the same, since a user may map it to EMG or EOG."""
    return "AUX" in label.upper()


def pin_name(label: str) -> str | None:
    """'A7' from 'A7', 'EEG A7' or '1-A7'; None for what is not spelled like a cap's pin."""
    match = _BANK_PIN.fullmatch(_REFERENCE_SUFFIX.sub("", _EEG_PREFIX.sub("", _trimmed(label))))
    return f"{match[1]}{int(match[2])}" if match else None


def find_pins(labels: Sequence[str]) -> set[int]:
    """Which labels number the pins of a cap, as BioSemi's A1 to H32 and EGI's E1 to E256 do.

    C3 is both a pin and a site, so the company that it keeps decides.
    """
    pins = {i: pin for i, label in enumerate(labels) if (pin := pin_name(label))}
    certain = {i for i, pin in pins.items() if not site_name(pin) or labels[i][:4] == "pin "}
    if len(certain) < _FEWEST_PINS:
        return set()
    named = [split_label(label) for i, label in enumerate(labels) if i not in pins]
    if sum(1 for parts in named if parts and parts[0] not in EARS) < 2:
        return set(pins)
    # Beside real sites, C3 is a pin only in a row that counts on to one that is surely a pin.
    for index in sorted(pins, reverse=True):
        following = f"{pins[index][0]}{int(pins[index][1:]) + 1}"
        if index + 1 in certain and pins[index + 1] == following:
            certain.add(index)
    return certain


def _trimmed(label: str) -> str:
    return " ".join(label.replace("\0", " ").split()).rstrip(". ")


def _words(label: str) -> str:
    """Gives a label in capitals, without a BioSemi box's number or a NeXus socket's letter."""
    words = " ".join(re.sub(r"[_.:\0-]", " ", label).upper().split())
    return re.sub(r"^(EEG|SENSOR [A-Z]|\d) ", "", words)


def _site(text: str) -> str | None:
    return site_name(text) or (text if is_dense_site(text) else None)
