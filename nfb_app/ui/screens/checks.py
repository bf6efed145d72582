"""Whether this computer can show and play what a protocol needs."""

import math
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QRectF
from PySide6.QtGui import QGuiApplication, QPainter

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.source import Finding
from nfb_app.schema.protocol.display import Display
from nfb_app.schema.protocol.media import Screen
from nfb_app.schema.quantities import format_duration
from nfb_app.storage.measured_delays import delays_of
from nfb_app.ui.screens.audio.sound_file import read_sound
from nfb_app.ui.screens.audio.speaker import audio_device
from nfb_app.ui.screens.registry import Painters, painter_class
from nfb_app.ui.screens.style import blank_image
from nfb_app.ui.screens.video.decoding import REMEDY, Reel, film_path
from nfb_app.ui.screens.video.playlist import Playlist, open_playlist
from nfb_app.ui.window_system import lacking_library

if TYPE_CHECKING:
    from nfb_app.schema.protocol.model import Protocol


def check_media(protocol: "Protocol") -> list[Finding]:
    """Checks the films, screens and sound files. Call it on the GUI thread of a QApplication."""
    films = [
        period.film or protocol.display.video
        for _, phase, period in protocol.periods()
        if protocol.screen_of(phase, period) == "video"
    ]
    findings = [check_film(film_path(film)) for film in dict.fromkeys(films)]
    for screen in sorted(protocol.screens):
        findings += [f for f in check_screen(screen, protocol.display) if f not in findings]
    sounds = dict.fromkeys(output.sound for output in protocol.outputs if output.sound)
    findings += map(check_sound_file, sounds)
    return findings


def check_output(protocol: "Protocol") -> list[Finding]:
    """Checks that there is an audio device, if the protocol needs one. It is quick to repeat."""
    if not protocol.uses_sound and not protocol.needs_closed_eyes:
        return []
    audio = _check_audio()
    if audio.severity == "ok":
        return [audio, *_check_delay(protocol)]
    if not protocol.depends_on_sound:
        return [audio]
    why = "This protocol depends on sound for its feedback."
    if protocol.needs_closed_eyes:
        why = "This protocol has steps with closed eyes, which depend on sound."
    return [Finding("error", f"{audio.text} {why}", audio.remedy, code="cues_unheard")]


def _check_delay(protocol: "Protocol") -> list[Finding]:
    """Refuses timed cues that would have to be forecast too far ahead for this output."""
    measured = [one for one in delays_of(audio_device() or "") if one.kind == "sound"]
    if not measured or protocol.display.sound_delay:
        return []
    display = protocol.display.model_copy(update={"sound_delay": measured[0].seconds})
    delayed = protocol.model_copy(update={"display": display})
    features = protocol.features.values()
    if all({*one.conflicts(delayed)} <= {*one.conflicts(protocol)} for one in features):
        return []
    text = f"{measured[0]} That is too long for this protocol's timed cues."
    return [Finding("error", text, "Use a wired output, or measure its delay again.")]


def check_screen(screen: Screen, display: Display) -> list[Finding]:
    """Loads the screen, asks it what it needs, and lets a lab's screen paint its example."""
    try:
        kind, faults = painter_class(screen), list[str]()
        if not kind.__module__.startswith("nfb_app."):
            painters, image = Painters(display, faults.append), blank_image(160, 90)
            example = painters.visible(kind.example(screen))
            with QPainter(image) as painter:
                painters.paint(painter, QRectF(image.rect()), example, math.inf)
        return [Finding("error", fault) for fault in faults] or kind.check(display, screen)
    except InputError as error:
        return [Finding("error", str(error))]
    except Exception as error:  # a lab's code can fail in any way
        return [Finding("error", f"The screen '{screen}' failed: {error!r}.", "Choose another.")]


def check_sound_file(path: str | Path) -> Finding:
    try:
        seconds = len(read_sound(Path(path), 8000)) / 8000
    except InputError as error:
        return Finding("error", str(error), "Choose another file, or save this one again as WAV.")
    return Finding("ok", f"The sound {Path(path).name} plays: {seconds:.1f} s.")


def _check_playlist(folder: Path, playlist: Playlist) -> Finding:
    count, length = len(playlist.films), format_duration(playlist.duration)
    text = f"The folder {folder.name} plays: {count} film{'s' * (count > 1)}, {length}."
    if not playlist.left_out:
        return Finding("ok", text)
    names = ", ".join(path.name for path in playlist.left_out)
    return Finding("warning", f"{text} These cannot be read, and are left out: {names}.", REMEDY)


def check_film(path: Path) -> Finding:
    try:
        if playlist := open_playlist(path):
            return _check_playlist(path, playlist)
        reel = Reel(path)
    except InputError as error:
        remedy = "Choose the folder that holds the films." if Path(path).is_dir() else REMEDY
        return Finding("error", str(error), remedy)
    except Exception as error:  # a damaged file makes FFmpeg fail in any way
        return Finding("error", f"The video {path} cannot be read: {error!r}.", REMEDY)
    reel.close()
    (width, height), sound = reel.size, "with" if reel.has_sound else "without"
    text = f"The video {path.name} plays: {width} × {height}, {sound} sound."
    if min(width, height) > 1200:
        return Finding("warning", f"{text} So large a picture may stutter.", "Use a 1080p copy.")
    return Finding("ok", text)


def _check_audio() -> Finding:
    try:
        device = audio_device()
    except ImportError as error:
        return Finding(
            "warning",
            f"There will be no sound: Qt's multimedia library does not load ({error}).",
            "On Debian or Ubuntu: sudo apt install libpulse0 libva2 libva-drm2",
        )
    if device is None:
        remedy = "Connect loudspeakers or headphones."
        return Finding("warning", "There is no audio device, so nothing will be heard.", remedy)
    return Finding("ok", f"Sound plays on {device}.")


def diagnose() -> list[Finding]:
    """The monitors and the audio device. Starts Qt if need be, even with no display."""
    if QGuiApplication.instance() is None:
        from PySide6.QtWidgets import QApplication

        named = any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")))
        if sys.platform != "linux":
            QApplication([])
        else:  # Qt ends the process if none of the platforms that it is given can start
            wanted = os.environ.get("QT_QPA_PLATFORM") or "xcb;wayland"
            QApplication(["nfb", "-platform", f"{wanted};offscreen" if named else "offscreen"])
    return [_check_monitors(), _check_audio()]


def _check_monitors() -> Finding:
    if QGuiApplication.platformName() in ("offscreen", "minimal"):
        remedy = "Start from a desktop, or run with --headless."
        none = Finding("warning", "There is no display, so no window can be shown.", remedy)
        return lacking_library() or none
    monitors = [
        f"{round(s.size().width() * s.devicePixelRatio())} × "
        f"{round(s.size().height() * s.devicePixelRatio())} at {s.refreshRate():.0f} Hz"
        for s in QGuiApplication.screens()
    ]
    if len(monitors) == 1:
        return Finding(
            "ok", f"One monitor, {monitors[0]}. A second gives the participant their own."
        )
    return Finding("ok", f"{len(monitors)} monitors: {', '.join(monitors)}.")
