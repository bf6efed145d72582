"""The check of this computer, backups, and the look."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QProgressBar, QWidget

from nfb_app import __version__
from nfb_app.eeg.progress import Progress
from nfb_app.eeg.source import Finding
from nfb_app.live.checks import doctor
from nfb_app.storage.backup.archive import back_up
from nfb_app.storage.backup.health import check_data_folder
from nfb_app.storage.device_settings import DeviceSettings, saved_devices
from nfb_app.storage.participants.records import Records
from nfb_app.ui import theme
from nfb_app.ui.background_jobs import BackgroundJob, in_background, with_progress
from nfb_app.ui.console.findings import Findings
from nfb_app.ui.console.pickers.device import DevicePicker
from nfb_app.ui.console.records.backups import ask_to_merge, ask_to_save, without_commands
from nfb_app.ui.dialogs import Ask, tell
from nfb_app.ui.launcher import install_launcher
from nfb_app.ui.saving import ask_to_write, reveal
from nfb_app.ui.widgets import button, card, column, combo, label, row

_ABOUT = (
    f"nfb-app {__version__} is open software for EEG neurofeedback. It is not a certified medical "
    "device, and is not meant to diagnose or treat any condition."
)


class SystemPage(QWidget):
    demo_wanted = Signal()

    def __init__(self, records: Records, devices: DevicePicker) -> None:
        super().__init__()
        self._records = records
        self._devices, self._root = devices, records.root
        self._log: list[str] = []
        self.findings = Findings()
        self._waiting = QProgressBar(textVisible=False, maximum=0)
        self._again = button("Check again", self.check)
        test = button("Test the amplifier", self._self_test, hint="Against its own test signal")
        delay = button("Measure the delay…", self._measure_delay, hint="Of the sound or screen")
        save = button("Save a diagnostic file…", self._ask_file, hint="It holds nobody's data")
        checks = card(
            label("This computer", "heading"),
            self._waiting,
            (self.findings, 1),
            row(self._again, save, None),
            row(test, delay, None),
            margin=16,
        )
        self.records = Findings()
        self.records.setAccessibleName("Findings in the records")
        self._reading: BackgroundJob | None = None
        data = card(
            label("Data", "heading"),
            label(str(self._root), wrap=True),
            (self.records, 1),
            row(
                button("Back up…", self._ask_backup),
                button("Restore…", self._ask_restore),
                button("Check all recordings", self._check_recordings, hint="It reads every one"),
                None,
            ),
            row(
                button("Show the folder", lambda: reveal(self._root)),
                button("Open a recording…", self._open_recording, hint="Any EEG file"),
                None,
            ),
            margin=16,
        )
        modes = {"system": "As the system", "light": "Light", "dark": "Dark"}
        self.look = combo(modes, theme.mode())
        self.look.setAccessibleName("Look")
        self.look.activated.connect(lambda: theme.set_mode(self.look.currentData()))
        look = card(row(label("Look", "heading"), None, self.look), margin=16)
        launcher = button("Add to the desktop's menu", self._add_launcher)
        demo = row(button("Run the demo", self.demo_wanted.emit), launcher, None)
        about = card(label("About", "heading"), label(_ABOUT, wrap=True), demo, margin=16)
        body = row((checks, 3), (column((data, 1), look, about, gap=12), 3), gap=12)
        self.setLayout(column(label("System", "title"), (body, 1), gap=12, margin=16))

    def refresh(self) -> None:
        root = self._root
        if self._reading is not None:
            self._reading.cancel()
        self._reading = in_background(
            self,
            lambda progress: check_data_folder(root, thorough=False, progress=progress),
            self._show_records,
            lambda text: self.records.show_findings([Finding("error", text)]),
        )
        if not self.findings.findings and self._again.isEnabled():
            self.check()

    def check(self) -> None:
        self._waiting.show()
        self._again.setEnabled(False)
        in_background(
            self,
            lambda _: doctor.diagnose(),
            self._show,
            lambda t: self._show([Finding("error", t)]),
        )

    def _show(self, findings: Sequence[Finding]) -> None:
        from nfb_app.ui.screens.checks import diagnose

        self._waiting.hide()
        self._again.setEnabled(True)
        self.findings.show_findings([*findings, *diagnose()])

    def _show_records(self, findings: Sequence[Finding]) -> None:
        self.records.show_findings(
            [replace(f, remedy=without_commands(f.remedy)) for f in findings]
        )

    def _check_recordings(self) -> None:
        root = self._root
        if self._reading is not None:
            self._reading.cancel()
        with_progress(
            self,
            "Reading every recording…",
            lambda progress: check_data_folder(root, progress=progress),
            self._show_records,
        )

    def _open_recording(self) -> None:
        def load(_: Progress) -> Callable[[QWidget], object]:
            from nfb_app.ui.review.window import open_in_viewer

            return open_in_viewer

        with_progress(self, "Opening the viewer…", load, lambda open_it: open_it(self))

    def _add_launcher(self) -> None:
        def done(path: Path) -> None:
            tell(self, "Added to the menu", str(path))

        with_progress(self, "Adding the launcher…", lambda _: install_launcher(), done)

    def _self_test(self) -> None:
        source = self._devices.source

        def test(_: Progress) -> tuple[list[Finding], list[str]]:
            return doctor.self_test(source, saved_devices().get(source, DeviceSettings()).options)

        def show(result: tuple[list[Finding], list[str]]) -> None:
            found, self._log = result
            self.findings.show_findings([*found, *self.findings.findings])
            tell(self, f"Self-test of {source}", "\n".join(map(str, found)))

        with_progress(self, f"Testing {source}…", test, show)

    def _measure_delay(self) -> None:
        def load(_: Progress) -> Callable[[QWidget, str], None]:
            from nfb_app.ui.console.measure_delay import ask_to_measure

            return ask_to_measure

        with_progress(self, "Loading…", load, lambda ask: ask(self, self._devices.source))

    def _ask_file(self) -> None:
        findings, log = self.findings.findings, self._log

        def write(out: Path, *_: object) -> Sequence[str]:
            doctor.write_report(findings, log, out)
            return ()

        text = "For the developers. It holds no EEG and nothing about participants."
        ask = Ask(self, "Diagnostic file", text, "Save")
        ask_to_write(ask, self, f"nfb-diagnostics-{date.today()}.txt", write)

    def _ask_backup(self) -> None:
        text = (
            "All sessions, participants and studies, in one ZIP file. Best put it on another disk."
        )
        ask, root = Ask(self, "Back up", text, "Back up"), self._root
        ask.accepted.connect(self.refresh)
        name = f"nfb-backup-{date.today()}.zip"
        ask_to_save(ask, self, name, lambda out, _, progress: back_up(out, root, progress))

    def _ask_restore(self) -> None:
        text = (
            "Adds what this computer lacks, mends what is damaged, and takes over later "
            "corrections. What was changed or erased here since the backup stays so."
        )
        ask = Ask(self, "Restore a backup", text, "Restore")
        ask.path("file", "Backup", "open", pattern="Backups (*.zip)")
        ask.line("back", "Bring back", hint="Only the ids of people who were erased by mistake")
        ask_to_merge(ask, self, self._records, "Restored", lambda _: self.refresh())
