"""The dialogs that write a backup or a site's file, and that take one in."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QWidget

from nfb_app.eeg.progress import Progress
from nfb_app.storage.backup.archive import Saved, restore
from nfb_app.storage.backup.merge import Restored
from nfb_app.storage.participants.conflicts import WHERE
from nfb_app.ui.console import outputs
from nfb_app.ui.console.records.conflicts import SettleDialog
from nfb_app.ui.dialogs import Answers, Ask, as_path, free_path, offer, tell

_INSTEAD_OF_FLAGS = {
    "(--same-people)": "with the tick above",
    "(--bring-back)": "under Bring back, in Restore on the System page",
    "(--to)": "with `nfb participant restore --to`",
    WHERE: "under To settle",
}


def _reworded(text: str) -> str:
    for flag, words in _INSTEAD_OF_FLAGS.items():
        text = text.replace(flag, words)
    return text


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
            tell(parent, "Saved, but not whole", "\n".join(lines))
        else:
            outputs.announce(parent, (out, saved.warnings))

    ask.run(work, show)


def ask_to_merge(
    ask: Ask, parent: QWidget, root: Path, title: str, done: Callable[[Restored], object]
) -> None:
    """Runs a dialog that has the field "file". `title` heads what the merge did."""
    ask.tick("same", "Ids that were added in both places are the same people")
    ask.reword = _reworded

    def work(answers: Answers, progress: Progress) -> Restored:
        same, back = bool(answers["same"]), answers.get("back", "").replace(",", " ").split()
        return restore(
            as_path(answers["file"]), root, same_people=same, bring_back=back, progress=progress
        )

    def show(result: Restored) -> None:
        def settle() -> None:
            SettleDialog(parent, root).finished.connect(lambda: done(result))

        done(result)
        first, *rest = result.text.splitlines()
        text = _reworded("\n".join([first, *result.warnings, *rest]))  # it may be cut at its end
        offer(parent, title, text, {"To settle…": settle} if result.conflicts else {}, "OK")

    ask.run(work, show)
