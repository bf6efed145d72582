"""Whether this computer can show and play what a protocol needs."""

import os
import sys
from typing import TYPE_CHECKING

from PySide6.QtGui import QGuiApplication

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.source import Finding
from nfb_app.schema.protocol.display import Display
from nfb_app.ui.screens.audio.speaker import audio_device
from nfb_app.ui.screens.imagery.pictures import check_pictures
from nfb_app.ui.screens.video.decoding import REMEDY, Reel, video_path

if TYPE_CHECKING:
    from nfb_app.schema.protocol.model import Protocol

_WITH_PICTURES = {"reach", "choose", "memory"}


def check_media(protocol: "Protocol") -> list[Finding]:
    """Call it on the GUI thread, once there is a QApplication."""
    findings = []
    if "video" in protocol.screens:
        findings.append(check_video(protocol.display))
    if protocol.screens & _WITH_PICTURES:
        findings += check_pictures(protocol.display)
    audio = _check_audio()
    if audio.severity != "ok" and protocol.needs_closed_eyes:
        text = f"{audio.text} This protocol has steps with closed eyes, which depend on sound."
        findings.append(Finding("error", text, audio.remedy))
    elif protocol.uses_sound or protocol.needs_closed_eyes:
        findings.append(audio)
    return findings


def check_video(display: Display) -> Finding:
    path = video_path(display)
    try:
        reel = Reel(path)
    except InputError as error:
        return Finding("error", str(error), REMEDY)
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
        remedy = "Connect loudspeakers or headphones, and check again."
        return Finding("warning", "There is no audio device, so nothing will be heard.", remedy)
    return Finding("ok", f"Sound plays on {device.description()}.")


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
        return Finding("warning", "There is no display, so no window can be shown.", remedy)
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
