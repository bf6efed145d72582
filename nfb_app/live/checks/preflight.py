"""The checks before a session: signal quality, rate, and the protocol against the source."""

import shutil
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from nfb_app.dsp.artifacts.contact_words import CONTACT_OFF
from nfb_app.dsp.artifacts.mains import detect_mains
from nfb_app.dsp.artifacts.signal_quality import Quality, assess
from nfb_app.dsp.qeeg.reference import contradiction, placed_columns
from nfb_app.eeg.assumed_unit import no_microvolts
from nfb_app.eeg.behaviour import behaviour_of, open_to_doubt, with_behaviour
from nfb_app.eeg.channels import is_same_place, scalp_channels, shared_reference
from nfb_app.eeg.choices import assumptions, reference_in_words, with_reference
from nfb_app.eeg.errors import listed
from nfb_app.eeg.labels import LINKED_EARS, split_label
from nfb_app.eeg.rates import MeasuredRate
from nfb_app.eeg.sites import EARS
from nfb_app.eeg.source import Finding, refuse_errors
from nfb_app.eeg.stream import Array, StreamInfo
from nfb_app.engine.schedule import make_plan, planned_seconds
from nfb_app.engine.signals.norm_fit import equipment_findings
from nfb_app.engine.signals.wiring import Wiring, as_spelled
from nfb_app.live.checks.unit import unit_finding
from nfb_app.live.rate_meter import rate_finding
from nfb_app.schema.protocol.model import Protocol
from nfb_app.storage.measured_delays import MeasuredDelay

SECONDS = 4.0  # of signal to judge by
_DEAD = ("flat", "railed", "missing")
_NO_MAINS = ("No mains filter is applied.", "No hum was found, so both 50 and 60 Hz are filtered.")
_FRAME_BYTES = 1500


@dataclass(frozen=True)
class Preflight:
    info: StreamInfo  # with the sites mapped, and the types that the samples show
    findings: tuple[Finding, ...]
    qualities: tuple[Quality, ...]
    used: tuple[str, ...]  # the channels that the protocol reads
    missing: tuple[str, ...]  # sites that must still be mapped
    ignored: tuple[str, ...]  # dead channels that the protocol can do without
    mains: float | None
    delays: tuple[MeasuredDelay, ...] = ()  # a window adds those of its sound output and monitor

    @property
    def errors(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.severity == "error"]

    def require(self) -> None:
        refuse_errors(self.findings)


def run_preflight(
    protocol: Protocol,
    info: StreamInfo,
    block: Array,
    measured_rate: MeasuredRate | None = None,
    known_mains: float | None = None,
) -> Preflight:
    """`block` is a few seconds of raw samples."""
    info = _with_behaviour(info, block)
    qualities = assess(block, info, any_signal=protocol.artifacts.contact == "off")
    ignored = _spare_dead(protocol, info, block, qualities)
    wiring = Wiring(protocol, info, ignored)
    used = [info.names[column] for column in wiring.columns]
    notch = protocol.filters.notch
    mains = detect_mains(block, info) or known_mains if notch == "auto" else None
    mains = float(notch) if notch in ("50", "60") else mains
    findings = [Finding("warning", note) for note in (*info.notes, protocol.caution) if note]
    said = {*info.notes, *(finding.remedy for finding in wiring.findings)} - {""}
    findings += [f for f in assumptions(info.channels, used) if not {f.text, f.remedy} & said]
    for found in protocol.warnings:
        findings.append(Finding("warning", f"The protocol, line {found.line}: {found.message}"))
    findings += _mapping_findings(info, used)
    findings += wiring.findings + _quality_findings([q for q in qualities if q.channel in used])
    findings += _evident_reference(protocol, info, block, ignored, wiring)
    findings += equipment_findings(protocol, info, block, ignored)
    stopped = any(quality.verdict == "unit" for quality in qualities if quality.channel in used)
    if not stopped and (doubt := no_microvolts(info.channels, block, info.rate)):
        remedy = "Give the microvolts per count, or uV, as the device's option 'unit' (--unit)."
        findings.append(Finding("error", doubt, remedy))
    if not used:
        # A visit that only records is analysed later, at any site.
        scalp = {info.names[column] for column in scalp_channels(info.channels)} - set(ignored)
        findings += _quality_findings([q for q in qualities if q.channel in scalp])
    explained = [channel.name for channel in info.channels if channel.bad or channel.note]
    if dead := [name for name in ignored if name not in explained]:
        text = f"{', '.join(dead)}: no signal, so left out of this session."
        findings.append(Finding("warning", text, "Check the electrode if it should be in use."))
    if measured_rate is not None:
        findings.append(rate_finding(measured_rate))
    hum = f"Mains hum is filtered at {mains:g} Hz." if mains else _NO_MAINS[notch == "auto"]
    if protocol.artifacts.contact == "off":
        findings.append(Finding("warning", CONTACT_OFF, "That is right only for a test signal."))
    findings = as_spelled(protocol, [*findings, Finding("ok", hum)])
    return Preflight(
        info, tuple(findings), tuple(qualities), tuple(used), tuple(wiring.missing), ignored, mains
    )


def disk_findings(protocol: Protocol, info: StreamInfo, folder: Path) -> list[Finding]:
    per_second = info.rate * len(info.channels) * np.dtype(info.precision).itemsize
    seconds = planned_seconds(make_plan(protocol), protocol.update)
    needed = seconds * (per_second + _FRAME_BYTES / protocol.update)
    try:
        folder = folder.absolute()
        free = shutil.disk_usage(next(p for p in (folder, *folder.parents) if p.exists())).free
    except (OSError, StopIteration):
        return []  # creating the session will say what is wrong
    if free > 1.2 * needed:
        return []
    text = f"The session needs about {needed / 1e6:,.0f} MB, and {free / 1e6:,.0f} MB are free."
    return [Finding("warning", text, "Free some disk space.")]


def _with_behaviour(info: StreamInfo, block: Array) -> StreamInfo:
    """A few seconds show a counter or a clock. What is constant for so long may be a dead lead."""
    seen = {
        column: how
        for column, channel in enumerate(info.channels)
        if open_to_doubt(channel)
        and (how := behaviour_of(block[:, column])) in ("counter", "clock", "pulse")
    }
    return replace(info, channels=with_behaviour(info.channels, seen))


def _evident_reference(
    protocol: Protocol, info: StreamInfo, block: Array, ignored: tuple[str, ...], wiring: Wiring
) -> list[Finding]:
    """An unknown reference stands in for a missing ear, unless the EEG shows that it is none."""
    sites = placed_columns(info.channels, ignored)
    if info.simulated or not sites or shared_reference(info.channels):
        return []
    seen = contradiction(block[:, list(sites.values())], list(sites), info.rate, LINKED_EARS)
    if not seen:
        return []
    known = Wiring(protocol, replace(info, channels=with_reference(info.channels, seen)), ignored)
    if not (ears := [site for site in known.missing if site not in wiring.missing]):
        return []
    text = (
        f"The protocol needs {listed(ears)} as a reference, which the source lacks. Its EEG looks "
        f"recorded against {reference_in_words(seen)}, which gives another signal."
    )
    remedy = (
        "Record that ear as a channel, or choose another reference in the protocol. If the "
        "amplifier's is at an ear after all, state that as its option 'recorded_against'."
    )
    return [Finding("error", text, remedy)]


def _mapping_findings(info: StreamInfo, used: list[str]) -> list[Finding]:
    findings = []
    for channel in (channel for channel in info.channels if channel.name in used):
        own = None if channel.pin else split_label(channel.label)
        if own and channel.site and not is_same_place(own[0], channel.name.split("-")[0]):
            text = (
                f"The channel that the source calls {channel.label} is recorded as {channel.name}."
            )
            findings.append(Finding("warning", text, "That is right only if it was moved there."))
        against = own[1] if own and split_label(own[1]) else ""
        if channel.site and against not in ("", *EARS, shared_reference(info.channels)):
            text = (
                f"{channel.label} is a difference of two sites, but is recorded as {channel.name}."
            )
            findings.append(Finding("warning", text, "Train that difference instead."))
        if channel.bad:
            text = f"The protocol reads {channel.name}, which is marked bad."
            remedy = (
                "Choose another site. If it is mended, set its type to EEG, under 'Cap and types' "
                f"in the signal check or with --types {channel.label}=eeg."
            )
            findings.append(Finding("error", text, remedy))
    return findings


def _spare_dead(
    protocol: Protocol, info: StreamInfo, block: Array, qualities: list[Quality]
) -> tuple[str, ...]:
    """A vital channel stays in: it earns nothing while dead, and may yet be mended."""
    if len(block) < info.rate:
        return ()
    ignored: list[str] = []
    whole = Wiring(protocol, info)
    ears = [info.names[c] for c in whole.columns if info.channels[c].site in EARS]
    bad = [channel.name for channel in info.channels if channel.bad]
    holes = dict(zip(info.names, np.mean(~np.isfinite(block), axis=0), strict=True))
    for quality in qualities:
        passing = quality.verdict == "missing" and holes[quality.channel] < 0.5
        # A flat ear is the reference itself. Without any other, the signal would be another one.
        passing |= quality.channel in ears and quality.verdict != "flat"
        if quality.channel in bad or (quality.verdict in _DEAD and not passing):
            ignored.append(quality.channel)
    if ignored and Wiring(protocol, info, ignored).missing != whole.missing:
        vital = {info.names[column] for column in whole.columns}
        ignored = [name for name in ignored if name not in vital]
    return tuple(ignored)


def _quality_findings(qualities: list[Quality]) -> list[Finding]:
    alike: dict[str, list[Quality]] = defaultdict(list)
    for quality in qualities:
        alike[quality.verdict].append(quality)
    findings = []
    for verdict, group in alike.items():
        text = f"{', '.join(quality.channel for quality in group)}: {group[0].text}"
        # With a wrong unit every µV figure and artifact limit would be wrong.
        if verdict == "unit":
            findings.append(unit_finding(text, [quality.sd_uv for quality in group]))
        else:
            findings.append(Finding("ok" if verdict == "good" else "warning", text))
    return findings
