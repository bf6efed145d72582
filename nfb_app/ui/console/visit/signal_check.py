"""The signal check: head map, traces, findings and the mapping of sites to channels."""

import math

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QCheckBox, QProgressBar, QWidget

from nfb_app.eeg.channels import map_channels
from nfb_app.eeg.choices import needs_cap
from nfb_app.eeg.progress import Progress
from nfb_app.eeg.sender import AnotherSender
from nfb_app.eeg.source import Finding, Offer
from nfb_app.live.checks.preflight import Preflight
from nfb_app.schema.protocol.labels import site_label
from nfb_app.storage import preferences
from nfb_app.storage.device_settings import (
    DeviceSettings,
    remember_stream,
    save_options,
    use_sender,
)
from nfb_app.ui.background_jobs import in_background
from nfb_app.ui.console.findings import Findings
from nfb_app.ui.console.measure_delay import delays_for_visit
from nfb_app.ui.console.pickers.channel_types import ask_channel_types
from nfb_app.ui.console.visit.head_map import Electrode, HeadMap
from nfb_app.ui.console.visit.heading import VisitHeading
from nfb_app.ui.console.visit.participant_monitor import WINDOW, default_monitor, monitors
from nfb_app.ui.console.visit.session_controller import SessionController
from nfb_app.ui.console.visit.signal_view import FAULTS, SignalView
from nfb_app.ui.dialogs import Answers, Ask
from nfb_app.ui.screens.checks import check_media, check_output
from nfb_app.ui.theme import restyle
from nfb_app.ui.widgets import button, card, column, combo, holder, label, row, scrolling
from nfb_app.visits.connection import GOOD_OHMS, POOR_OHMS


def _ignore(_: object) -> None:
    """Discards the outcome of background work that changes nothing here."""


class CheckPage(QWidget):
    left = Signal()
    judged = Signal()  # see `ready` and `obstacles`

    def __init__(self, controller: SessionController, monitor: str | None, leave: str) -> None:
        super().__init__()
        self._controller, self._connection = controller, controller.connection
        self.checked: Preflight | None = None
        self._media: list[Finding] = []
        self._heading = VisitHeading("Signal check")
        self.head, self.view, self.findings = HeadMap(), SignalView(), Findings()
        self.head.picked.connect(self._pick)
        self.findings.accepted.connect(self._accept)
        self._device = label(role="muted", wrap=True)
        self._verdict = label(role="heading")
        self._waiting = QProgressBar(textVisible=False, maximum=0)
        self._mapping = button("Map channels…", self._map, hint="Say which channel is at a site")
        self._types = button("Cap and types…", self._ask_types, hint="Correct what was assumed")
        self._measure = button("Measure impedances", lambda: self._connect(measure=True))
        self._again = button("Check again", self._connect, hint="Connect anew")
        self._silent = QCheckBox("Start without sound: I will give the cues myself")
        self._silent.toggled.connect(self._judge)
        self.monitor = combo(monitors(), monitor or default_monitor())
        self.monitor.setAccessibleName("Participant's screen")
        self.monitor.setMinimumContentsLength(30)
        self.monitor.activated.connect(
            lambda: preferences.remember("monitor", self.monitor.currentData())
        )
        self._start = button("Start", self.start, "primary")
        self._start.setMinimumWidth(140)
        self._leave = button(leave, self.left.emit)
        legend = "Filled: read by this protocol. Round: good. Square: needs attention."
        head = card(
            self._device,
            (self.head, 1),
            label(legend, "muted", wrap=True),
            row(self._mapping, self._types, None),
            row(self._measure, None),
        )
        found = card(row(self._verdict, None, self._again), self._waiting, (self.findings, 1))
        body = row((head, 2), (column((card(self.view), 5), (found, 4), gap=12), 3), gap=12)
        where = row(label("Participant's screen"), self.monitor)
        foot = row(self._leave, None, self._silent, where, self._start, gap=12)
        self.setLayout(column(self._heading, (body, 1), foot, gap=12, margin=16))
        self._measure.hide()
        self._silent.hide()
        self._sweep = QTimer(self, interval=50)
        self._sweep.timeout.connect(self.view.advance)
        controller.searching.connect(self._on_searching)
        controller.connected.connect(self._on_connected)
        controller.checked.connect(self._on_checked)
        controller.failed.connect(self._on_failed)
        self._connect()

    @property
    def ready(self) -> bool:
        return self._start.isEnabled()

    @property
    def obstacles(self) -> list[Finding]:
        return [finding for finding in self.findings.findings if finding.severity == "error"]

    def start(self) -> None:
        self._wait("Starting…")
        self._leave.setEnabled(False)
        source = self._controller.runner.visit.source
        self._controller.start(delays=delays_for_visit(self.monitor.currentData(), source))

    def halt(self) -> None:
        self._sweep.stop()
        self.view.halt()

    def _wait(self, text: str) -> None:
        self.halt()
        self._show_verdict(text, "")
        self._waiting.setMaximum(0)
        self._waiting.show()
        for control in (self._start, self._mapping, self._types, self._measure, self._again):
            control.setEnabled(False)

    def _show_verdict(self, text: str, tone: str) -> None:
        self._verdict.setText(text)
        restyle(self._verdict, tone=tone)

    def _connect(self, measure: bool = False) -> None:
        self.checked = None
        self._wait("Measuring the impedances…" if measure else "Connecting…")
        self.findings.show_findings(())
        self._controller.connect_source(measure)

    def _on_searching(self, share: float) -> None:
        if share > 0:
            self._show_verdict(
                f"Looking for the device… To give up, press {self._leave.text()}.", ""
            )
            self._waiting.setMaximum(1000)
            self._waiting.setValue(round(1000 * share))

    def _on_connected(self) -> None:
        runner, info = self._controller.runner, self._connection.info
        self._heading.show_visit(runner.visit, info.simulated)
        count = sum(channel.is_voltage for channel in info.channels)
        name = info.device or runner.source.title
        self._device.setText(f"{name} · {count} channels at {info.rate:g} Hz")
        if not runner.visit.permissions.sees_screen and self.monitor.findData(WINDOW) >= 0:
            self.monitor.removeItem(self.monitor.findData(WINDOW))
        self._waiting.setMaximum(0)
        self._types.setVisible("types" in runner.source.settings)
        if runner.source.live:
            source = runner.visit.source
            in_background(self, lambda _: remember_stream(source, info), _ignore, _ignore)
        self._measure.setVisible(self._connection.has_impedances)
        found = (one for p in runner.visit.possible_protocols for one in check_media(p))
        self._media = list(dict.fromkeys(found))
        self._silent.setChecked(runner.visit.fast)

    def _on_failed(self, text: str) -> None:
        self.checked = None
        self._wait("")
        self._waiting.hide()
        self._show_verdict("The visit cannot start yet", "error")
        findings = [Finding("error", line) for line in text.splitlines() if line]
        if isinstance(other := self._controller.error, AnotherSender):
            words = "Yes, use this stream"
            findings = [Offer("error", other.doubt, other.question, button=words, options=())]
        self.findings.show_findings(findings)
        self._again.setEnabled(True)
        self._leave.setEnabled(True)

    def _on_checked(self, checked: Preflight) -> None:
        first, self.checked = self.checked is None, checked
        self._waiting.hide()
        self._again.setEnabled(True)
        self._measure.setEnabled(True)
        self._mapping.setEnabled(self._controller.runner.visit.resume is None)
        self._types.setEnabled(self._mapping.isEnabled())
        self.view.follow(self._controller.runner, checked)
        self.view.show_qualities(checked.qualities)
        self.head.show_electrodes(self._electrodes(checked))
        self._sweep.start()
        self._judge()
        if first and self.ready:
            self._start.setFocus()

    @property
    def without_sound(self) -> bool:
        """Whether the visit lacks the sound that it needs, and the operator has agreed to that."""
        return self._silent.isChecked() and not self._silent.isHidden()

    def _judge(self) -> None:
        if self.checked is None or self._controller.starting:
            return
        protocols = self._controller.runner.visit.possible_protocols
        media = [*self._media, *dict.fromkeys(one for p in protocols for one in check_output(p))]
        self._silent.setVisible(any(finding.code == "cues_unheard" for finding in media))
        findings = self._connection.findings(self.checked, media, self._silent.isChecked())
        self.findings.show_findings(findings)
        warned = any(finding.severity == "warning" for finding in findings)
        if self.obstacles:
            self._show_verdict("The visit cannot start yet", "error")
        elif warned:
            self._show_verdict("Ready, but read the warnings", "warning")
        else:
            self._show_verdict("Ready to start", "ok")
        self._start.setEnabled(not self.obstacles)
        self.judged.emit()

    def _spelled(self, text: str) -> str:
        """Respells a text with T3 to T6, for someone who uses those names."""
        return site_label(self._controller.runner.visit.possible_protocols[0], text)

    def _electrodes(self, checked: Preflight) -> list[Electrode]:
        electrodes, ohms = [], self._connection.ohms(checked)
        channels = {channel.name: channel for channel in checked.info.channels}
        for quality in checked.qualities:
            name, word, text = quality.channel, FAULTS.get(quality.verdict, ""), quality.text
            severity = "warning" if word else "ok"
            if name in ohms:
                value = f"{ohms[name] / 1e3:.0f} kΩ" if math.isfinite(ohms[name]) else "open"
                if not ohms[name] <= GOOD_OHMS:
                    severity = "warning" if ohms[name] <= POOR_OHMS else "error"
                word, text = value, f"{text} Impedance: {value}."
            channel = channels[name]
            if channel.bad:
                severity, word, text = "warning", "bad", f"Marked bad. {text}"
            text += f" It {channel.note}." if channel.pin and channel.site and channel.note else ""
            used = name in checked.used
            electrodes.append(
                Electrode(name, severity, word, text, used, channel.site, self._spelled(name))
            )
        lacking = "The device has no channel that is known to be at this site."
        return electrodes + [
            Electrode(s, "error", "absent", lacking, True, s, self._spelled(s))
            for s in checked.missing
        ]

    def _pick(self, name: str) -> None:
        """A click on the head opens what can help, and never invites a false mapping."""
        if self.checked is None:
            return
        channels = self.checked.info.channels
        if needs_cap(channels):
            self._ask_types()
        elif self._connection.mapping or not all(c.site for c in channels if c.type == "eeg"):
            self._map(name)

    def _ask_types(self) -> None:
        controller = self._controller
        if self.checked is None or not self._types.isEnabled() or self._types.isHidden():
            return

        source, options = controller.runner.visit.source, controller.runner.source.settings
        ask_channel_types(self, source, self.checked.info.channels, options, self._reconnect)

    def _accept(self, offer: Offer) -> None:
        """Takes the stream or the options that a finding offers, and saves that with the device."""
        if self._controller.starting:
            return
        if isinstance(other := self._controller.error, AnotherSender):
            in_background(
                self,
                lambda _: use_sender(other.source, other.sender),
                self._switch,
                self._on_failed,
            )
            return
        source, options = self._controller.runner.visit.source, dict(offer.options)
        in_background(
            self,
            lambda _: save_options(source, options),
            lambda _: self._reconnect(options),
            self._on_failed,
        )

    def _switch(self, saved: DeviceSettings) -> None:
        self._connection.options, self._connection.mapping = {}, dict(saved.mapping)
        self._reconnect(saved.options)

    def _reconnect(self, options: dict[str, str]) -> None:
        self._connection.options = self._connection.options | options
        self._connect()

    def _map(self, first: str = "") -> None:
        if self.checked is None or not self._mapping.isEnabled():
            return
        info = self._connection.info
        sites = self._connection.sites_to_map(self.checked)
        text = (
            "Say which of the device's channels is really at each site: it is recorded under that "
            "name. The mapping is saved with the device."
        )
        ask = Ask(self, "Map channels", text, "Use this mapping")
        rows = column(gap=6)
        for site in sites:
            choices = {"": "By its name" if site in info.names else "None"}
            choices |= {c.name: c.label for c in info.channels if c.type != "trigger"}
            now = self._connection.mapping.get(site, "")
            now = next((c.name for c in info.channels if now and now == c.label), now)
            field = ask.make(site, now, choices)
            rows.addLayout(row((label(self._spelled(site)), 1), (field, 3)))
        area = scrolling(holder(rows))
        area.setFixedHeight(min(380, 40 * len(sites)))
        ask.form.addRow(area)

        def accept(answers: Answers, _: Progress) -> dict[str, str]:
            mapping = {site: channel for site, channel in answers.items() if channel}
            map_channels(info.channels, mapping)
            return mapping

        ask.run(accept, self._controller.check)
        if first in ask.fields:
            ask.fields[first].setFocus()
