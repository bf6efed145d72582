"""What people are shown for a protocol's sites, bands, features and rules.

A feature keeps its name when its band is moved, since columns and thresholds hang on the name. Its
label follows the frequencies instead, so that 15-18 Hz is never shown as SMR.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from nfb_app.schema.protocol.derivation import Derivation, split_site
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.quantities import BAND_NAMES, band_name

_CLASSIC = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}
_BAND_WORD = re.compile(rf"(^|_)({'|'.join(BAND_NAMES)})(_|$)", re.IGNORECASE)
_LINKS = {
    "squared": "coherence", "imaginary": "imaginary coherence", "plv": "PLV", "wpli": "wPLI",
    "envelope": "envelope correlation",
}  # fmt: skip
_MOST_LISTED = 4


def site_label(protocol: Protocol, site: str) -> str:
    """An electrode, a sum or a difference, with T3 to T6 if that is how the protocol has them."""
    typed = " ".join(str(value) for value in protocol.settings.values())
    style = protocol.site_names or ("classic" if has_classic_names(typed) else "modern")
    names = _CLASSIC if style == "classic" else {}
    return re.sub(r"\b[TP][78]\b", lambda found: names.get(found[0], found[0]), site)


def has_classic_names(text: str) -> bool:
    return re.search(r"(?<![\w/\\.])[Tt][3-6](?![\w/\\.])", text) is not None


def signal_label(protocol: Protocol, name: str) -> str:
    """Names a signal for people, such as 'Cz', 'C4-A2', 'C3+C4', 'O1, Oz, O2' or 'EMG'."""
    signal = protocol.signals[name]
    if signal.type:
        return signal.type.upper()
    terms = [split_site(site) for site in signal.written_sites]
    against = signal.bipolar[1:] if signal.bipolar else signal.reference
    if len(terms) == 1 and len(terms[0].electrodes) == 1 and len(against) == 1:
        terms = [Derivation(terms[0].plus, () if signal.common_average else against)]
    placed = [Derivation(*(tuple(map(protocol.place, side)) for side in term)) for term in terms]
    shown = [site_label(protocol, str(term)) for term in placed]
    return ", ".join(shown) if len(shown) <= _MOST_LISTED else f"{len(shown)} sites"


def feature_label(protocol: Protocol, name: str) -> str:
    """Names a feature, such as 'SMR 12–15 Hz', with its site if there are several signals."""
    feature, plain = protocol.features.get(name), name.replace("_", " ")
    if feature is None or feature.written_band is None or not feature.signals:
        return plain
    hertz = _hertz(protocol, name)
    if len(feature.signals) > 1:
        return f"{_site(protocol, name)} {hertz} Hz"
    if feature.follows_peak:
        return f"{plain} ({hertz} Hz)"
    if not _BAND_WORD.search(name):
        return f"{plain} {hertz} Hz"
    word = band_name(feature.written_band).replace("_", " ")
    word = word.upper() if word == "smr" else word.capitalize()
    site = _site(protocol, name) if len(protocol.signals) > 1 else ""
    return f"{site} {word} {hertz} Hz".lstrip()


def rule_label(protocol: Protocol, name: str) -> str:
    """Names a rule by its feature's label, after any name that the rule was given."""
    feature = next((rule.feature for rule in protocol.reward if rule.label == name), name)
    label = feature_label(protocol, feature)
    own = name.removesuffix(feature).strip("_").replace("_", " ")
    return f"{own}: {label}" if own and not _BAND_WORD.search(own) else label


def _hertz(protocol: Protocol, name: str) -> str:
    feature = protocol.features[name]
    assert feature.written_band is not None
    return ("peak {:+g} to {:+g}" if feature.follows_peak else "{:g}–{:g}").format(
        *feature.written_band
    )


def _site(protocol: Protocol, name: str) -> str:
    """Names where a feature is measured, or where the features that it is made of are."""
    feature = protocol.features[name]
    sites = [signal_label(protocol, signal) for signal in feature.signals]
    if len(sites) > 1:
        method = str(getattr(feature, "method", feature.kind))
        return f"{'/'.join(sites)} {_LINKS.get(method, method.replace('_', ' '))}"
    sites += [_site(protocol, used) for used in feature.inputs if used in protocol.features]
    return ", ".join(dict.fromkeys(part for site in sites for part in site.split(", ") if part))


@dataclass(frozen=True)
class TrainedBand:
    """One thing that is trained up or down. `band` is None if it is no fixed band in hertz."""

    rule: str
    feature: str
    site: str
    band: tuple[float, float] | None
    label: str


@dataclass(frozen=True)
class TrainedBands:
    """What a protocol trains, and where. Two that are equal can share a line in a plot."""

    rewards: tuple[TrainedBand, ...] = ()
    inhibits: tuple[TrainedBand, ...] = ()

    @property
    def site(self) -> str:
        """Names the trained sites, such as 'C4-A2', or 'C3 and C4' for two channels."""
        return " and ".join(self._sites)

    @property
    def bands(self) -> str:
        """Names the bands, such as '12–15 Hz up; 2–6 Hz down', by site if there are several."""
        return str(self) if len(self._sites) > 1 else self._at(self.site)

    def __str__(self) -> str:
        return ". ".join(f"{site}: {self._at(site)}".removeprefix(": ") for site in self._sites)

    @property
    def _sites(self) -> list[str]:
        return list(dict.fromkeys(one.site for one in (*self.rewards, *self.inhibits)))

    def _at(self, site: str) -> str:
        ways = {"up": self.rewards, "down": self.inhibits}
        here = {way: [one for one in bands if one.site == site] for way, bands in ways.items()}
        return "; ".join(f"{_listed(bands)} {way}" for way, bands in here.items() if bands)


def _listed(bands: Sequence[TrainedBand]) -> str:
    # Two rules on one feature, in one direction, train one thing.
    bands = [
        one for at, one in enumerate(bands) if all(one.feature != b.feature for b in bands[:at])
    ]
    hertz = ", ".join("{:g}–{:g}".format(*one.band) for one in bands if one.band)
    return ", ".join([one.label for one in bands if not one.band] + [f"{hertz} Hz"] * bool(hertz))


def describe_training(protocol: Protocol) -> TrainedBands:
    """The rules that its trials use, for cards, summaries and history."""
    trials = [period for _, phase, period in protocol.periods() if phase == "trial"]
    names = dict.fromkeys(protocol.task_of("trial", period) or "" for period in trials)
    tasks = filter(None, map(protocol.all_tasks.get, names))
    aims = (aim for task in tasks for aim in task.trained(protocol))
    used = {aim.rule or aim.feature: (aim.feature, aim.up) for aim in aims}
    found: dict[bool, list[TrainedBand]] = {True: [], False: []}
    for label, (name, up) in used.items():
        feature = protocol.features[name]
        band = feature.fixed_band
        site = _site(protocol, name)
        found[up].append(TrainedBand(label, name, site, band, rule_label(protocol, label)))
    return TrainedBands(tuple(found[True]), tuple(found[False]))
