import gc
import threading
import weakref

import pytest
from PySide6.QtCore import QEvent, QObject

from nfb_app.live.process_settings import prompt_switching
from nfb_app.live.visit import Visit
from nfb_app.ui import threads
from nfb_app.ui.console.visit.session_controller import SessionController
from tests.support import simple


def delete(qapp, thing):
    thing.deleteLater()
    qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def test_calls_arrive_in_order_on_the_gui_thread_until_their_owner_is_deleted(qapp, qtbot):
    owner, heard = QObject(), []
    send = threads.to_gui(owner, lambda n: heard.append((n, threading.current_thread())))
    threads.start_worker(lambda: [send(n) for n in range(200)], "sender")
    qtbot.waitUntil(lambda: len(heard) == 200, timeout=60_000)
    assert heard == [(n, threading.main_thread()) for n in range(200)]
    send(200)
    delete(qapp, owner)
    threads.start_worker(lambda: send(201), "sender").join()
    qapp.processEvents()
    assert len(heard) == 200


def test_what_a_worker_holds_is_released_on_the_gui_thread(qtbot):
    released, go = [], threading.Event()

    class Work:
        def __call__(self):
            go.wait()

        def __del__(self):
            released.append(threading.current_thread())

    thread = threads.start_worker(Work(), "holder")
    go.set()
    thread.join()
    qtbot.waitUntil(lambda: bool(released), timeout=60_000)
    assert released == [threading.main_thread()]


def test_garbage_is_collected_by_the_gui_thread_and_never_by_a_worker(qtbot):
    class Cycle:
        def __init__(self):
            self.me = self

    collectors, kept = [], []
    weakref.finalize(Cycle(), lambda: collectors.append(threading.current_thread()))
    threads.start_worker(lambda: kept.extend([] for _ in range(20_000)), "allocator").join()
    qtbot.waitUntil(lambda: bool(collectors), timeout=60_000)
    assert collectors == [threading.main_thread()]


def test_a_full_collection_waits_until_training_is_over(monkeypatch):
    asked = []
    with monkeypatch.context() as patch:
        patch.setattr(gc, "get_count", lambda: (10**6, 10, 10**3))
        patch.setattr(gc, "collect", lambda generation=2: asked.append(generation))
        with prompt_switching():
            threads._collect()
        threads._collect()
    assert asked == [1, 2]


@pytest.mark.parametrize("wait", [True, False])
def test_a_controller_can_be_deleted_the_moment_that_its_visit_is_released(qapp, qtbot, wait):
    root, protocol, before = QObject(), simple(baseline="60 s"), set(threading.enumerate())
    for _ in range(10):
        controller = SessionController(lambda: Visit(protocol, "synthetic", fast=True), root)
        controller.checked.connect(controller.start)
        with qtbot.waitSignal(controller.started, timeout=60_000):
            controller.connect_source()
        controller.release(wait)
        assert not wait or "dsp" not in [thread.name for thread in threading.enumerate()]
        delete(qapp, controller)
    qtbot.waitUntil(lambda: set(threading.enumerate()) <= before, timeout=60_000)
