"""Matches a protocol's signals to the channels that a source really has."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

from nfb_app.eeg.channels import find_channel
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.sites import EARS
from nfb_app.eeg.source import Finding
from nfb_app.eeg.stream import StreamInfo
from nfb_app.engine.features.heart import HeartFeature
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.protocol.signals import Signal
from nfb_app.schema.protocol.tasks import LadderTask

LOWEST_RATE = 100.0
HIGHEST_ALPHA_PEAK = 14.0


@dataclass(frozen=True)
class Lead:
    """One signal as weights on the source's columns."""

    own: dict[int, float]
    subtracted: dict[int, float] = field(default_factory=dict)
    average: bool = False  # also subtract the mean of the working EEG channels


class Wiring:
    """`findings` says what the operator should know; any error among them bars the start."""

    def __init__(self, protocol: Protocol, info: StreamInfo, ignored: Collection[str] = ()) -> None:
        self._protocol = protocol
        self._info = info
        self._ignored = ignored
        # Labels are left out of the match: after mapping, a label may name another site.
        self._named = [replace(channel, label=channel.name) for channel in info.channels]
        self.findings: list[Finding] = []
        self.missing: list[str] = []  # sites that must be mapped before the protocol can run
        self.scalp = [
            index
            for index, c in enumerate(info.channels)
            if c.type == "eeg" and c.name not in (*EARS, *ignored) and c.name[:2] not in EARS
        ]
        found = {name: self._lead(name, signal) for name, signal in protocol.signals.items()}
        self.leads = {name: lead for name, lead in found.items() if lead is not None}
        self.decoder_sites = self._decoder_sites()
        self._check_rate()
        self.findings = list(dict.fromkeys(self.findings))

    def require(self) -> None:
        errors = [str(finding) for finding in self.findings if finding.severity == "error"]
        if errors:
            raise InputError("\n".join(errors))

    @property
    def columns(self) -> list[int]:
        """The columns without which some signal has no value."""
        wired = {c for lead in self.leads.values() for c in (*lead.own, *lead.subtracted)}
        return sorted(wired | set(self.decoder_sites.values()))

    def _present(self, sites: Sequence[str], mirror: bool = True) -> dict[str, int]:
        found = {}
        for site in sites:
            index = find_channel(self._named, self._protocol.place(site) if mirror else site)
            if index is not None and self._named[index].name not in self._ignored:
                found[site] = index
        return found

    def _lack(self, sites: Sequence[str], what: str, mirror: bool = True) -> None:
        sites = [self._protocol.place(site) if mirror else site for site in sites]
        self.missing += [site for site in sites if site not in self.missing]
        labels = [channel.label for channel in self._info.channels if channel.is_voltage]
        if dead := [site for site in sites if site in self._ignored]:
            text = f"The protocol needs {what}, and {', '.join(dead)} carries no signal."
            self.findings.append(Finding("error", text, "Check that electrode and its cable."))
            return
        listed = ", ".join(labels[:32]) + (", …" if len(labels) > 32 else "")
        self.findings.append(
            Finding(
                "error",
                f"The protocol needs {what}, which the source lacks. It has: {listed}.",
                f"Say which channel is at {sites[0]}: in the signal check, or with "
                f"--map {sites[0]}=LABEL.",
            )
        )

    def _note(self, text: str, remedy: str = "") -> None:
        self.findings.append(Finding("warning", text, remedy))

    def _names(self, sites: Sequence[str]) -> str:
        return ", ".join(map(self._protocol.place, sites))

    def _lead(self, name: str, signal: Signal) -> Lead | None:
        if signal.type:
            return self._typed(name, signal)
        wanted = signal.own_sites
        own = self._present(wanted)
        if signal.sites and not signal.weights:
            if not own:
                self._lack(wanted, f"at least one of {self._names(wanted)}")
            elif len(own) < len(wanted):
                self.findings.append(Finding("ok", f"Signal {name} uses {self._names([*own])}."))
            weights = {column: 1 / len(own) for column in own.values()}
        else:
            for site in (site for site in wanted if site not in own):
                self._lack([site], self._names([site]))
            weights = {column: (signal.weights or {}).get(s, 1.0) for s, column in own.items()}
        return Lead(weights, self._subtracted(signal), self._averaged(signal)) if own else None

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
            gated = any(isinstance(t, LadderTask) and t.gate for t in self._protocol.tasks.values())
            result = f"the {kind} gate is off" if gated else f"features of {kind} have no value"
            self._note(
                f"There is no {kind} channel, so {result}.",
                f"If one is connected, map {kind} to it (--map {kind}=LABEL).",
            )
        return None

    def _subtracted(self, signal: Signal) -> dict[int, float]:
        wanted = signal.subtracted
        found = self._present(wanted)
        absent = [site for site in wanted if site not in found]
        if absent and signal.reference and all(site in EARS for site in absent):
            used = self._names([*found]) or "the reference of the recording"
            self._note(
                f"There is no {self._names(absent)} channel, so {used} is used instead.",
                "That is right if the amplifier's reference electrode is on the ear or mastoid.",
            )
        elif absent and signal.laplacian and found:
            self._note(f"The Laplacian goes without {self._names(absent)}: the source lacks it.")
        else:
            for site in absent:
                self._lack([site], f"{self._names([site])} as a reference")
        return {column: 1 / len(found) for column in found.values()}

    def _averaged(self, signal: Signal) -> bool:
        if signal.common_average and len(self.scalp) < signal.average_from:
            text = (
                f"With {len(self.scalp)} EEG channels (fewer than {signal.average_from}) the "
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
            if feature.band:
                base = HIGHEST_ALPHA_PEAK if feature.relative_to else 0
                tops[f"the feature {name}"] = base + feature.band[1]
            elif feature.measure and feature.rate > rate * 1.05:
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
