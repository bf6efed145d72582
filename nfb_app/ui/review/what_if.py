"""Asks what to try on a recording, and runs it into a folder of its own."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from PySide6.QtWidgets import QWidget

from nfb_app.eeg.cells import typed_number
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.progress import Progress
from nfb_app.engine.setup import Command
from nfb_app.live.rehearsal import rehearse
from nfb_app.live.replay import what_if
from nfb_app.schema.loading import load_protocol, shipped_protocols, with_parameters
from nfb_app.schema.protocol.model import Protocol
from nfb_app.storage.sessions.session import Session
from nfb_app.ui.dialogs import Answers, Ask, as_path
from nfb_app.ui.review.opened import OpenedRecording

_RECORDED, _FILE = "(recorded)", "(file)"


def run(
    original: Session | OpenedRecording,
    protocol: Protocol,
    out: Path,
    progress: Progress,
    mapping: Mapping[str, str],
    commands: Sequence[Command] = (),
) -> Session:
    if isinstance(original, Session):
        session = original
    elif original.session is not None:
        session = original.session
    else:
        source = f"file:{original.path}"
        return rehearse(protocol, source, out, progress, mapping=mapping, options=original.options)
    return what_if(session, protocol, out, mapping=mapping, commands=commands, progress=progress)


def ask_what_if(
    parent: QWidget,
    original: OpenedRecording,
    new_folder: Callable[[], Path],
    mapping: Mapping[str, str],
    done: Callable[[Session], object],
) -> Ask:
    recorded = original.session.protocol if original.session else None
    text = "The same EEG under other rules. The recording is not changed."
    ask = Ask(parent, "What if…", text, "Run it")
    choices = {_RECORDED: "The same, without the operator's changes"} if recorded else {}
    choices |= {name: name for name in shipped_protocols()} | {_FILE: "A file of your own"}
    choice = ask.choice("protocol", "Protocol", choices)
    ask.path("file", "File", "open", pattern="Protocols (*.yaml *.yml)")
    ask.line("settings", "Settings", hint="Such as: baseline=60 s; site=C4")
    rules = {f"rule {rule.label}": rule for rule in recorded.reward} if recorded else {}
    for key, rule in rules.items():
        unit = recorded.features[rule.feature].unit_label if recorded else ""
        title = f"{rule.label} {'above' if rule.above else 'below'}"
        ask.line(
            key, title, hint=f"A fixed threshold{f' in {unit}' * bool(unit)}; or leave it empty"
        )

    def arrange() -> None:
        ask.form.setRowVisible(1, choice.currentData() == _FILE)
        for key in rules:
            ask.form.setRowVisible(ask.fields[key], choice.currentData() == _RECORDED)
        ask.fit()

    def work(answers: Answers, progress: Progress) -> Session:
        same = answers["protocol"] == _RECORDED
        commands = [
            Command(0, "threshold", rule.label, typed_number(answers[key]), "manual")
            for key, rule in rules.items()
            if same and answers[key].strip()
        ]
        protocol = _protocol(answers, recorded if same else None)
        return run(original, protocol, new_folder(), progress, mapping, commands)

    choice.currentIndexChanged.connect(arrange)
    arrange()
    ask.run(work, done)
    return ask


def _protocol(answers: Answers, recorded: Protocol | None) -> Protocol:
    settings = {}
    for item in filter(str.strip, answers["settings"].split(";")):
        name, equals, value = item.partition("=")
        if not equals:
            raise InputError(f"'{item.strip()}' is not a setting. Write NAME=VALUE.")
        settings[name.strip()] = value.strip()
    if recorded is not None:
        return with_parameters(recorded, settings) if settings else recorded
    own = answers["protocol"] == _FILE
    return load_protocol(as_path(answers["file"]) if own else answers["protocol"], settings)
