"""The check of this computer, backups, and the look."""

from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QProgressBar, QWidget

from nfb_app import __version__
from nfb_app.eeg.progress import Progress
from nfb_app.eeg.source import Finding
from nfb_app.live.checks import doctor
from nfb_app.storage.backup import archive as backup
from nfb_app.storage.device_settings import DeviceSettings, saved_devices
from nfb_app.storage.folders import data_dir
from nfb_app.ui import preferences, theme
from nfb_app.ui.background_jobs import in_background, with_progress
from nfb_app.ui.console import outputs
from nfb_app.ui.console.findings import Findings
from nfb_app.ui.console.pickers.device import DevicePicker
from nfb_app.ui.dialogs import Answers, Ask, as_path, tell
from nfb_app.ui.launcher import install_launcher
from nfb_app.ui.widgets import button, card, column, combo, label, row

_ABOUT = (
    f"nfb-app {__version__} is open software for EEG neurofeedback. It is not a certified medical "
    "device, and is not meant to diagnose or treat any condition."
)


class SystemPage(QWidget):
    demo_wanted = Signal()

    def __init__(self, devices: DevicePicker) -> None:
        super().__init__()
        self._devices = devices
        self._log: list[str] = []
        self.findings = Findings()
        self._waiting = QProgressBar(textVisible=False, maximum=0)
        self._again = button("Check again", self.check)
        test = button("Test the amplifier", self._self_test, hint="Against its own test signal")
        save = button("Save a diagnostic file…", self._ask_file, hint="It holds nobody's data")
        checks = card(
            label("This computer", "heading"),
            self._waiting,
            (self.findings, 1),
            row(self._again, test, save, None),
            margin=16,
        )
        self._backed_up = label(role="muted", wrap=True)
        data = card(
            label("Data", "heading"),
            label(str(data_dir()), wrap=True),
            self._backed_up,
            row(
                button("Back up…", self._ask_backup),
                button("Restore…", self._ask_restore),
                button("Show the folder", lambda: outputs.reveal(data_dir())),
                None,
            ),
            row(button("Open a recording…", self._open_recording, hint="Any EEG file"), None),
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
        body = row((checks, 3), (column(data, look, about, None, gap=12), 2), gap=12)
        self.setLayout(column(label("System", "title"), (body, 1), gap=12, margin=16))

    def refresh(self) -> None:
        last = preferences.recall("backed up", "")
        self._backed_up.setText(
            f"Last backup from here: {last}." if last else "No backup from here yet."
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

    def _ask_file(self) -> None:
        findings, log = self.findings.findings, self._log

        def write(out: Path, *_: object) -> Sequence[str]:
            doctor.write_report(findings, log, out)
            return ()

        text = "For the developers. It holds no EEG and nothing about participants."
        ask = Ask(self, "Diagnostic file", text, "Save")
        outputs.ask_to_write(ask, self, f"nfb-diagnostics-{date.today()}.txt", write)

    def _ask_backup(self) -> None:
        def write(out: Path, _: Answers, progress: Progress) -> Sequence[str]:
            warnings = backup.back_up(out, progress)
            preferences.remember("backed up", str(date.today()))
            return warnings

        text = (
            "All sessions, participants and studies, in one ZIP file. Best put it on another disk."
        )
        ask = Ask(self, "Back up", text, "Back up")
        ask.accepted.connect(self.refresh)
        outputs.ask_to_write(ask, self, f"nfb-backup-{date.today()}.zip", write)

    def _ask_restore(self) -> None:
        def work(answers: Answers, progress: Progress) -> str:
            same = bool(answers["same"])
            result = backup.restore(as_path(answers["file"]), same_people=same, progress=progress)
            return "\n".join([result.text, *result.warnings])

        text = "Adds what the backup holds and this computer lacks. Nothing is overwritten."
        ask = Ask(self, "Restore a backup", text, "Restore")
        ask.path("file", "Backup", "open", pattern="Backups (*.zip)")
        ask.tick("same", "Ids that were added in both places are the same people")
        ask.run(work, lambda said: tell(self, "Restored", said))
