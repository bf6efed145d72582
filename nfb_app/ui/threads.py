"""The one way from a working thread to Qt.

The GUI thread can delete a QObject at any moment, so a worker that emits its signal or calls its
methods can crash the program. A worker is given a plain function from `to_gui` instead. Calls to
it travel through one relay, which lives as long as the application.
"""

import atexit
import gc
import itertools
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, ParamSpec

from PySide6.QtCore import QCoreApplication, QEvent, QObject, QTimer

from nfb_app.live.process_settings import training_is_live

P = ParamSpec("P")

_WAKE = QEvent.Type(QEvent.registerEventType())
_COLLECT_EVERY_MS = 250
_FULL_COLLECTION_AFTER = 20  # collections of the middle generation


class _Relay(QObject):
    def __init__(self) -> None:
        super().__init__(QCoreApplication.instance())
        self.listeners: dict[int, Callable[..., object]] = {}
        self._calls: deque[tuple[int, tuple[Any, ...], dict[str, Any]]] = deque()
        self._lock = threading.RLock()
        self._open = True
        atexit.register(self._shut)  # runs before Qt destroys the application

    def post(self, key: int, args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
        with self._lock:
            if self._open:
                self._calls.append((key, args, kwargs))
                QCoreApplication.postEvent(self, QEvent(_WAKE))

    def customEvent(self, event: QEvent) -> None:
        key, args, kwargs = self._calls.popleft()
        if (receiver := self.listeners.get(key)) is not None:
            receiver(*args, **kwargs)

    def _shut(self) -> None:
        with self._lock:
            self._open = False


_relay: _Relay | None = None
_keys = itertools.count()


def _register(receiver: Callable[..., object]) -> tuple[_Relay, int]:
    global _relay
    _relay = _relay or _Relay()
    key = next(_keys)
    _relay.listeners[key] = receiver
    return _relay, key


def to_gui(owner: QObject, receiver: Callable[P, object]) -> Callable[P, None]:
    """A function that any thread may call, to have `receiver` called on the GUI thread.

    Call `to_gui` itself on the GUI thread. Calls arrive in order, and are dropped once `owner` has
    been deleted. The relay keeps `owner` alive, so give it a parent or delete it yourself.
    """
    relay, key = _register(receiver)
    owner.destroyed.connect(lambda: relay.listeners.pop(key, None))

    def send(*args: P.args, **kwargs: P.kwargs) -> None:
        relay.post(key, args, kwargs)

    return send


def start_worker(work: Callable[[], object], name: str, daemon: bool = False) -> threading.Thread:
    """Run `work` on a new thread. The program waits for it before it ends, unless it is a daemon.

    The GUI thread holds on to `work` until it has joined the thread. Whatever `work` refers to
    is so released on the GUI thread, which matters if that is the last reference to a widget.
    """
    held = [work]

    def run() -> None:
        try:
            held[0]()
        finally:
            relay.post(key, (), {})

    def join() -> None:
        thread.join()
        held.clear()
        del relay.listeners[key]

    relay, key = _register(join)
    thread = threading.Thread(target=run, name=name, daemon=daemon)
    thread.start()
    return thread


@contextmanager
def collecting_on_gui_thread() -> Iterator[None]:
    """Collect garbage from a timer, in place of Python's automatic collector.

    That one runs on whichever thread happens to allocate, and would destroy widgets there.
    """
    was_on = gc.isenabled()
    gc.disable()
    timer = QTimer(interval=_COLLECT_EVERY_MS)
    timer.timeout.connect(_collect)
    timer.start()
    try:
        yield
    finally:
        timer.stop()
        if was_on:
            gc.enable()


def _collect() -> None:
    young, middle, old = gc.get_count()
    # A full collection stalls every thread for 50 ms or more, so it waits until training is over.
    if old >= _FULL_COLLECTION_AFTER and not training_is_live():
        gc.collect()
    elif young >= gc.get_threshold()[0]:
        gc.collect(1 if middle >= 2 else 0)
