"""Connects a planned visit to its device, as often as needed, and judges whether it may start."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from nfb_app.dsp.filters import Filter, design
from nfb_app.eeg.channels import find_channel, is_combination
from nfb_app.eeg.progress import Progress, no_progress
from nfb_app.eeg.registry import make_source
from nfb_app.eeg.source import Finding, Offer, Source
from nfb_app.eeg.stream import StreamInfo
from nfb_app.live.checks.preflight import Preflight
from nfb_app.live.runner import Runner
from nfb_app.live.visit import Visit

GOOD_OHMS, POOR_OHMS = 10e3, 50e3


class Connection:
    """Holds a visit's Runner, and what the operator corrects between one try and the next."""

    runner: Runner  # from the first try on
    info: StreamInfo  # once connected, as the device names its channels

    def __init__(self, make_visit: Callable[[], Visit], wake: Callable[[], None]) -> None:
        self.mapping: dict[str, str] = {}
        self.options: dict[str, str] = {}  # the driver's, as the next connection will use them
        self.dropped: dict[str, str] = {}  # saved mappings to channels that the device lacks now
        self.released = False  # set it to keep a try that has begun from opening the device
        self._make_visit, self._wake = make_visit, wake
        self._planned: Visit | None = None
        self._ohms: dict[str, float] = {}  # by the device's names

    @property
    def has_runner(self) -> bool:
        return hasattr(self, "runner")

    @property
    def has_impedances(self) -> bool:
        return type(self.runner.source).impedances is not Source.impedances

    @property
    def remapped(self) -> dict[str, str] | None:
        """The mapping in use, if it is not the one that was planned."""
        return None if self._planned and self.mapping == self._planned.mapping else self.mapping

    def connect(self, measure: bool, progress: Progress) -> None:
        """Opens the device, which takes seconds. With `measure` the impedances are read first."""
        if self._planned is None:
            self._planned = self._make_visit()
            self.mapping, self.options = dict(self._planned.mapping), dict(self._planned.options)
        visit = replace(self._planned, mapping=self.mapping, options=self.options)
        self.close()
        if measure:
            self._ohms = make_source(visit.source, visit.options).impedances() or {}
        self.runner = runner = Runner(visit, self._wake)
        if self.released:
            return
        runner.source.progress = progress  # so that leaving the page ends the search
        self.info = info = runner.connect()
        runner.source.progress = no_progress
        lacking = [s for s, at in self.mapping.items() if find_channel(info.channels, at) is None]
        self.dropped = {site: self.mapping.pop(site) for site in lacking}
        Filter(design(info.rate), 1)  # for the traces: its first use loads compiled code

    def close(self) -> None:
        if self.has_runner:
            self.runner.close()

    def ohms(self, checked: Preflight) -> dict[str, float]:
        """Gives the measured impedances by the names that the mapping gives the channels."""
        names = zip(self.info.names, checked.info.names, strict=True)
        return {mapped: self._ohms[own] for own, mapped in names if own in self._ohms}

    def findings(self, checked: Preflight, media: Sequence[Finding], silent: bool) -> list[Finding]:
        """Lists all that is known before the start. The visit may start if none is an error.

        `media` are the findings of its screens and sounds. With `silent` the operator gives the
        cues, which is the one error that they may take upon themselves.
        """
        source, found = self.runner.source, [*checked.findings]
        waived = "cues_unheard" if silent else None
        found += [Finding("warning", one.text) if one.code == waived else one for one in media]
        if source.caution and source.caution not in checked.info.notes:
            found.append(Finding("warning", source.caution))
        found += source.offers
        for site, channel in self.dropped.items():
            text = f"{site} was mapped to '{channel}', which the device does not send now."
            found.append(Finding("warning", text, "Check the device, or map the site anew."))
        if self.mapping:
            pairs = ", ".join(f"{site} is '{at}'" for site, at in self.mapping.items())
            found.append(Finding("ok", f"Mapped: {pairs}."))
        ohms = self.ohms(checked)
        if high := [name for name in checked.used if ohms.get(name, 0) > GOOD_OHMS]:
            text = f"{', '.join(high)}: the impedance was above {GOOD_OHMS / 1e3:g} kΩ."
            found.append(Finding("warning", text, "Add gel, then measure again."))
        return [one.for_source(source) if isinstance(one, Offer) else one for one in found]

    def sites_to_map(self, checked: Preflight) -> list[str]:
        """Lists the sites of every arm, so that the list cannot tell a blinded visit's arm."""
        wanted = [site for p in self.runner.visit.possible_protocols for site in p.sites]
        sites = dict.fromkeys([*checked.missing, *wanted, *self.mapping, "EOG", "EMG"])
        return [site for site in sites if not is_combination(site)]
