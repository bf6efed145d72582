"""Whether this desktop can lay a see-through window over other programs."""

import ctypes
from functools import cache

from PySide6.QtGui import QGuiApplication

from nfb_app.eeg.source import Finding

_OTHER_SCREEN = "or choose the film screen, which plays a file by itself."


def check_desktop() -> Finding:
    platform = QGuiApplication.platformName()
    if platform.startswith("wayland") or (platform == "xcb" and _x11_says() == "wayland"):
        text = "The dimmer cannot work under Wayland, which lets no window stay over the others."
        return Finding("error", text, f"Log in to an X11 (Xorg) session, {_OTHER_SCREEN}")
    if platform == "xcb" and _x11_says() != "composited":
        text = "The dimmer needs a compositor, and none is running, so it would hide everything."
        return Finding("error", text, f"Turn on compositing (or start picom), {_OTHER_SCREEN}")
    if platform not in ("xcb", "windows", "cocoa"):
        return Finding("warning", "There is no desktop, so the dimmer has nothing to lie over.")
    return Finding(
        "ok", "The dimmer can lie over other programs. Start the film in its own player."
    )


@cache
def _xlib() -> ctypes.CDLL:
    """Qt does not say whether there is a compositor, so the X server is asked directly."""
    xlib, pointer = ctypes.CDLL("libX11.so.6"), ctypes.c_void_p
    xlib.XOpenDisplay.restype, xlib.XOpenDisplay.argtypes = pointer, [ctypes.c_char_p]
    xlib.XInternAtom.restype = xlib.XGetSelectionOwner.restype = ctypes.c_ulong
    xlib.XInternAtom.argtypes = [pointer, ctypes.c_char_p, ctypes.c_int]
    xlib.XGetSelectionOwner.argtypes = [pointer, ctypes.c_ulong]
    xlib.XQueryExtension.argtypes = [pointer, ctypes.c_char_p, pointer, pointer, pointer]
    xlib.XDefaultScreen.argtypes = xlib.XCloseDisplay.argtypes = [pointer]
    return xlib


def _x11_says() -> str:
    """'wayland' for the X server inside a Wayland session, 'composited', or ''."""
    try:
        xlib = _xlib()
    except OSError:
        return ""
    if not (display := xlib.XOpenDisplay(None)):
        return ""
    try:
        unused = ctypes.byref(ctypes.c_int())
        if xlib.XQueryExtension(display, b"XWAYLAND", unused, unused, unused):
            return "wayland"
        selection = xlib.XInternAtom(display, b"_NET_WM_CM_S%d" % xlib.XDefaultScreen(display), 0)
        return "composited" if xlib.XGetSelectionOwner(display, selection) else ""
    finally:
        xlib.XCloseDisplay(display)
