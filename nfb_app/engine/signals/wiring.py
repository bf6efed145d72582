"""Matches a protocol's signals to the channels that a source really has."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace

from nfb_app.eeg.channels import (
    Channel,
    find_channel,
    is_combination,
    is_same_place,
    scalp_channels,
    shared_reference,
)
from nfb_app.eeg.choices import reference_in_words
from nfb_app.eeg.labels import AVERAGE, LINKED_EARS, normalise_name, split_label
from nfb_app.eeg.sites import EARS
from nfb_app.eeg.source import Finding, refuse_errors
from nfb_app.eeg.stream import StreamInfo
from nfb_app.engine.features.heart import HeartFeature
from nfb_app.engine.features.measure import MeasureFeature
from nfb_app.engine.signals.amplifier_highpass import highpass_doubts, highpass_findings
from nfb_app.engine.signals.missing_sites import missing_site
from nfb_app.engine.signals.norm_fit import norm_findings
from nfb_app.engine.signals.unsound_wiring import guessed_sites, lag_across_clocks
from nfb_app.schema.protocol.labels import site_label
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.protocol.signals import Signal

LOWEST_RATE = 100.0
HIGHEST_ALPHA_PEAK = 14.0
_AT_AN_EAR = (*EARS, "TP9", "TP10")  # many caps have their mastoid electrodes at TP9 and TP10


@dataclass(frozen=True)
class Lead:
    """One signal as weights on the source's columns."""

    own: dict[int, float]
    subtracted: dict[int, float] = field(default_factory=dict)
    average: bool = False  # also subtract the mean of the working EEG channels
    at_reference: float = 0.0  # the weight of a site that is the recording's reference, and so zero


class Wiring:
    """`findings` says what the operator should know; any error among them bars the start."""

    def __init__(
        self,
        protocol: Protocol,
        info: StreamInfo,
        ignored: Collection[str] = (),
        known_scalp: bool = True,
    ) -> None:
        self._protocol = protocol
        self._info = info
        self._ignored = ignored
        # Labels are left out of the match: after mapping, a label may name another site.
        names = [_true_name(channel) if known_scalp else channel.name for channel in info.channels]
        self._named = [
            replace(c, name=n, label=n) for c, n in zip(info.channels, names, strict=True)
        ]
        self.findings: list[Finding] = []
        self._misleading: list[Finding] = []  # errors with which the engine can still compute
        self.missing: list[str] = []  # sites that must be mapped before the protocol can run
        self._reference = shared_reference(info.channels)
        # A scalp site that all were recorded against belongs in their average, as a zero.
        self.reference_on_scalp = self._reference not in EARS and bool(split_label(self._reference))
        self.scalp = [
            index
            for index in (scalp_channels(info.channels) if known_scalp else _all_but_ears(info))
            if info.names[index] not in (*ignored, self._reference)
        ]
        found = {name: self._lead(name, signal) for name, signal in protocol.signals.items()}
        self.leads = {name: lead for name, lead in found.items() if lead is not None}
        self.decoder_sites = self._decoder_sites()
        self._check_rate()
        self.findings += highpass_findings(protocol, info)
        self._misleading += highpass_doubts(protocol, info)
        own = {name: list(lead.own) for name, lead in self.leads.items()}
        self.findings += norm_findings(protocol, info.channels, own)
        self._misleading += guessed_sites(info.channels, self.columns or self.scalp)
        self._misleading += lag_across_clocks(protocol, info.channels, own)
        self._basic = as_spelled(protocol, dict.fromkeys(self.findings))
        self.findings = self._basic + as_spelled(protocol, dict.fromkeys(self._misleading))

    def require(self, strict: bool = True) -> None:
        """Raises the wiring's errors. Old sessions are not `strict`, so that they replay."""
        refuse_errors(self.findings if strict else self._basic)

    @property
    def columns(self) -> list[int]:
        """The columns without which some signal has no value."""
        wired = {c for lead in self.leads.values() for c in (*lead.own, *lead.subtracted)}
        return sorted(wired | set(self.decoder_sites.values()))

    @property
    def unknown_inputs(self) -> list[int]:
        """Unread columns that are called EEG, but are not known to be on this head."""
        known = {*self.scalp, *self.columns}
        return [
            index
            for index, c in enumerate(self._info.channels)
            if c.type == "eeg" and index not in known and c.site not in EARS and not c.is_bipolar
        ]

    def _present(self, sites: Sequence[str], mirror: bool = True) -> dict[str, int]:
        found = {}
        for site in sites:
            index = find_channel(self._named, self._protocol.place(site) if mirror else site)
            left_out = (*self._ignored, self._reference if self.reference_on_scalp else None)
            if index is not None and self._named[index].name not in left_out:
                found[site] = index
        return found

    def _lack(self, sites: Sequence[str], what: str, mirror: bool = True) -> None:
        sites = [self._protocol.place(site) if mirror else site for site in sites]
        self.missing += [site for site in sites if site not in self.missing]
        if dead := [site for site in sites if site in self._ignored]:
            text = f"The protocol needs {what}, and {', '.join(dead)} carries no signal."
            self.findings.append(Finding("error", text, "Check that electrode and its cable."))
            return
        can_move = "site" in self._protocol.settings
        self.findings.append(missing_site(what, sites[0], self._info.channels, can_move))

    def _note(self, text: str, remedy: str = "") -> None:
        self.findings.append(Finding("warning", text, remedy))

    def _names(self, sites: Sequence[str]) -> str:
        return ", ".join(map(self._protocol.place, sites))

    def _lead(self, name: str, signal: Signal) -> Lead | None:
        if signal.type:
            return self._typed(name, signal)
        signal = signal.for_source(lambda site: bool(self._present([site], mirror=False)))
        wanted = signal.own_sites
        own = self._present(wanted)
        if not own and (recorded := self._recorded_difference(signal)):
            return recorded
        averaged = self._averaged(signal)
        # Against anything else, the site of the recording's reference has a signal too.
        silent = [s for s in wanted if self._protocol.place(s) == self._reference and s not in own]
        heard = [site for site in wanted if site in own or site in silent]
        if signal.sites and not signal.weights:
            if not heard:
                self._lack(wanted, f"at least one of {self._names(wanted)}")
            elif len(heard) < len(wanted):
                self.findings.append(Finding("ok", f"Signal {name} uses {self._names(heard)}."))
            weights = {site: 1 / len(heard) for site in heard}
        else:
            for site in (site for site in wanted if site not in heard):
                self._lack([site], self._names([site]))
            weights = {site: (signal.weights or {}).get(site, 1.0) for site in heard}
        if not heard:
            return None
        subtracted = self._subtracted(signal, own.values())
        if not (own or subtracted or averaged):
            text = f"{self._reference} is the recording's reference, so by itself it has no signal."
            self.findings.append(Finding("error", text, "Train another site, or a difference."))
            return None
        self._check_references(name, [*own.values(), *subtracted, *(self.scalp * averaged)])
        if not signal.laplacian:
            self._check_difference(name, own.values(), subtracted)
        columns = {column: weights[site] for site, column in own.items()}
        return Lead(columns, subtracted, averaged, sum(weights[site] for site in silent))

    def _recorded_difference(self, signal: Signal) -> Lead | None:
        """The channel of a bipolar recording that is the difference which a signal asks for."""
        pair = [self._protocol.place(site) for site in (*signal.own_sites, *signal.subtracted)]
        if len(signal.own_sites) != 1 or len(pair) != 2 or self._reference in pair:
            return None
        for column, channel in enumerate(self._info.channels):
            # By its label, since an old mapping could give one electrode the name of a difference.
            for sign in (1, -1):
                if split_label(channel.label) == tuple(pair[::sign]) and channel.type == "eeg":
                    return Lead({column: float(sign)})
        return None

    def _check_references(self, name: str, columns: Iterable[int]) -> None:
        references = sorted({self._info.channels[column].reference for column in columns} - {""})
        if len(references) > 1:
            self._note(
                f"Signal {name} joins channels that were recorded against "
                f"{' and '.join(map(reference_in_words, references))}, so it holds the difference "
                "between those too."
            )

    def _check_difference(self, name: str, own: Iterable[int], subtracted: Iterable[int]) -> None:
        """A reference cancels only if both sides were recorded against it."""
        channels = self._info.channels
        first, second = ({channels[c].reference for c in side} - {""} for side in (own, subtracted))
        if first and second and first.isdisjoint(second):
            words = " and ".join(reference_in_words(min(side)) for side in (first, second))
            text = f"Signal {name} is a difference of channels that were recorded against {words}."
            self._misleading.append(Finding("error", text, "Record them against one reference."))

    def _refuse_for_ear(self, ears: Sequence[str], recorded: str) -> None:
        places = [self._protocol.place(site) for site in ears]
        self.missing += [site for site in places if site not in self.missing]
        text = (
            f"The protocol needs {self._names(ears)} as a reference, which the source lacks. Its "
            f"channels are recorded against {reference_in_words(recorded)}, which gives another "
            "signal."
        )
        remedy = (
            "Record that ear as a channel too, and map it if it has another name; or move the "
            "amplifier's reference there; or choose another reference in the protocol."
        )
        self._misleading.append(Finding("error", text, remedy, code="site_missing"))

    def _typed(self, name: str, signal: Signal) -> Lead | None:
        columns = [
            index
            for index, channel in enumerate(self._info.channels)
            if channel.type == signal.type and channel.name not in self._ignored
        ]
        if len(columns) >= signal.number:
            return Lead({columns[signal.number - 1]: 1.0})
        features = self._protocol.features.values()
        if any(isinstance(f, HeartFeature) and name in f.signals for f in features):
            kind = str(signal.type).upper()
            self._lack([kind], f"the heart's {kind}", mirror=False)
        elif not columns:
            kind = str(signal.type).upper()
            gated = any(task.gate_features for task in self._protocol.tasks.values())
            result = f"the {kind} gate is off" if gated else f"features of {kind} have no value"
            self._note(
                f"There is no {kind} channel, so {result}.",
                f"If one is connected, map {kind} to it (--map {kind}=LABEL).",
            )
        return None

    def _subtracted(self, signal: Signal, own: Iterable[int]) -> dict[int, float]:
        wanted = signal.subtracted
        references = {self._info.channels[column].reference for column in own}
        recorded = references.pop() if len(references) == 1 else self._reference
        found = self._present(wanted)
        zeros = []  # sites that the recording has subtracted already
        for site in wanted if recorded else ():
            place = self._protocol.place(site)
            if is_same_place(place, recorded):
                zeros.append(site)
                found.pop(site, None)
            for column, c in enumerate(self._info.channels):
                if is_same_place(place, c.site or "") and c.reference == recorded != c.site:
                    found |= {} if c.name in self._ignored or site in found else {site: column}
        absent = [site for site in wanted if site not in (*found, *zeros)]
        if recorded == LINKED_EARS and len(absent) == len(wanted) == 2 and {*absent} <= {*EARS}:
            return {}
        lacks_ears = absent and signal.reference and all(site in EARS for site in absent)
        on_scalp = recorded == AVERAGE or (split_label(recorded) and recorded not in _AT_AN_EAR)
        if lacks_ears and on_scalp and not found:
            self._refuse_for_ear(absent, recorded)
        elif lacks_ears:
            known = f" ({reference_in_words(recorded)})" if recorded else ""
            used = self._names([*found, *zeros]) or f"the reference of the recording{known}"
            self._note(
                f"There is no {self._names(absent)} channel, so {used} is used instead.",
                "That is right if the amplifier's reference electrode is on the ear or mastoid.",
            )
        elif absent and signal.laplacian and (found or zeros):
            self._note(f"The Laplacian goes without {self._names(absent)}: the source lacks it.")
        else:
            for site in absent:
                self._lack([site], f"{self._names([site])} as a reference")
        return {column: 1 / (len(found) + len(zeros)) for column in found.values()}

    def _averaged(self, signal: Signal) -> bool:
        count = len(self.scalp) + self.reference_on_scalp
        if signal.common_average and count < signal.average_from:
            text = (
                f"With {count} EEG channels (fewer than {signal.average_from}) the "
                "reference of the recording is used, not the common average."
            )
            self.findings.append(Finding("ok", text))
            return False
        return signal.common_average

    def _decoder_sites(self) -> dict[str, int]:
        wanted = self._protocol.decoder.sites if self._protocol.decoder else ()
        found = self._present(wanted, mirror=False)
        absent = [site for site in wanted if site not in found]
        # Hand imagery shows at C3 and C4; the other sites only sharpen it.
        vital = [site for site in absent if site in ("C3", "C4") or len(found) < 2]
        for site in vital:
            self._lack([site], site, mirror=False)
        if absent and not vital:
            self._note(f"The decoder goes without {', '.join(absent)}, and may be less exact.")
        return found

    def _check_rate(self) -> None:
        rate = self._info.rate
        tops = {"the high-pass filter": self._protocol.filters.highpass or 0.0}
        for name, feature in self._protocol.features.items():
            if feature.written_band:
                base = HIGHEST_ALPHA_PEAK if feature.follows_peak else 0
                tops[f"the feature {name}"] = base + feature.written_band[1]
            elif isinstance(feature, MeasureFeature) and feature.rate > rate * 1.05:
                self._note(f"The feature {name} is meant for {feature.rate:g} Hz or more.")
        for what, top in tops.items():
            if top >= rate / 2:
                text = (
                    f"At {rate:g} Hz the source carries only what is below {rate / 2:g} Hz, "
                    f"and {what} reaches {top:g} Hz."
                )
                self.findings.append(Finding("error", text, "Raise the rate or lower the band."))
        if rate < LOWEST_RATE:
            text = f"The source runs at {rate:g} Hz, and training needs {LOWEST_RATE:g} Hz or more."
            self.findings.append(Finding("error", text, "Set a higher sampling rate."))


def as_spelled(protocol: Protocol, findings: Iterable[Finding]) -> list[Finding]:
    """Respells findings with T3 to T6 for T7, T8, P7 and P8, if the protocol uses those names."""
    return [
        replace(f, text=site_label(protocol, f.text), remedy=site_label(protocol, f.remedy))
        for f in findings
    ]


def _true_name(channel: Channel) -> str:
    """An old session can hold one electrode that was mapped to the name of a difference."""
    posing = is_combination(channel.name) and split_label(channel.label) != split_label(
        channel.name
    )
    return normalise_name(channel.label) if posing else channel.name


def _all_but_ears(info: StreamInfo) -> list[int]:
    """The common average of sessions that began before channels were known to be on the scalp."""
    return [i for i, c in enumerate(info.channels) if c.type == "eeg" and c.name[:2] not in EARS]
