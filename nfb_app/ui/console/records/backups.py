"""The dialogs that write a backup or a site's file, and that take one in."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from PySide6.QtWidgets import QBoxLayout, QWidget

from nfb_app.eeg.progress import Progress
from nfb_app.storage.backup.archive import Saved, restore
from nfb_app.storage.backup.health import BACKUP_COMMAND
from nfb_app.storage.backup.restored import Restored
from nfb_app.storage.participants.records import Records
from nfb_app.storage.participants.visit_index import WHERE
from nfb_app.ui.console.records.conflicts import SettleDialog
from nfb_app.ui.dialogs import Answers, Ask, as_path, free_path, offer
from nfb_app.ui.saving import announce
from nfb_app.ui.widgets import column, holder, label, scrolling

_LINES_THAT_FIT = 8
_INSTEAD_OF_FLAGS = {
    "(--same-people)": "with the tick above",
    "(--bring-back)": "under Bring back, in Restore on the System page",
    "(--to)": "with `nfb participant restore --to`",
    WHERE: "under To settle, on the Participants page",
    BACKUP_COMMAND: "",
}


def without_commands(text: str) -> str:
    for flag, words in _INSTEAD_OF_FLAGS.items():
        text = text.replace(flag, words)
    return text


def _tell_all(
    parent: QWidget, title: str, lines: Sequence[str], actions: Mapping[str, Callable[[], object]]
) -> None:
    """A long account scrolls, since any line of it may be the one that matters."""
    text = without_commands("\n".join(lines))
    if len(lines) <= _LINES_THAT_FIT:
        offer(parent, title, text, actions, "OK")
        return
    dialog = offer(parent, title, "", actions, "OK")
    layout = dialog.layout()
    assert isinstance(layout, QBoxLayout)
    layout.insertWidget(1, scrolling(holder(column(label(text, wrap=True), None))), 1)
    dialog.resize(760, 520)


def ask_to_save(
    ask: Ask, parent: QWidget, name: str, write: Callable[[Path, Answers, Progress], Saved]
) -> None:
    """Adds the place to the dialog, and runs it. Damage is never announced as success."""
    ask.path("out", "Save as", "save", free_path(name))
    ask.setMinimumWidth(620)

    def work(answers: Answers, progress: Progress) -> tuple[Path, Saved]:
        out = as_path(answers["out"])
        if out.suffix.lower() != ".zip" and not out.is_dir():
            out = out.with_name(f"{out.name}.zip")  # or the dialog for restoring would hide it
        return out, write(out, answers, progress)

    def show(written: tuple[Path, Saved]) -> None:
        out, saved = written
        if saved.damage:
            lines = [str(out), saved.NOT_WHOLE, *saved.damage, *saved.warnings]
            _tell_all(parent, "Saved, but not whole", lines, {})
        else:
            announce(parent, (out, saved.warnings))

    ask.run(work, show)


def ask_to_merge(
    ask: Ask, parent: QWidget, records: Records, title: str, done: Callable[[Restored], object]
) -> None:
    """Runs a dialog that has the field "file". `title` heads what the merge did."""
    ask.tick("same", "Ids that were added in both places are the same people")
    ask.reword = without_commands

    def work(answers: Answers, progress: Progress) -> Restored:
        same, back = bool(answers["same"]), answers.get("back", "").replace(",", " ").split()
        return restore(
            as_path(answers["file"]),
            records.root,
            same_people=same,
            bring_back=back,
            progress=progress,
        )

    def show(result: Restored) -> None:
        def settle() -> None:
            SettleDialog(parent, records).finished.connect(lambda: done(result))

        done(result)
        first, *rest = result.text.splitlines()
        actions = {"To settle…": settle} if result.conflicts else {}
        _tell_all(parent, title, [first, *result.warnings, *rest], actions)

    ask.run(work, show)
