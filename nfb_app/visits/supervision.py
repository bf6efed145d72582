"""Watches over a running visit: when it pauses by itself, and when a person must step in."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from nfb_app.eeg.errors import NfbError
from nfb_app.engine.engine import UNATTENDED_BASELINE_TRIES
from nfb_app.engine.frame import Frame
from nfb_app.engine.lost_contact import needs_new_baseline
from nfb_app.engine.setup import Event
from nfb_app.live.runner import Runner
from nfb_app.schema.protocol.model import Protocol

# What a visit can wait for. Each window asks for it in its own words.
Need = Literal["repeat_baseline", "resume", "new_baseline", "continue"]


@dataclass(frozen=True)
class News:
    """What has happened since the last look."""

    frames: list[Frame]
    events: list[Event]
    remarks: list[str]  # on what the supervisor itself has seen or done
    interrupted: bool  # it has paused the visit, because the participant gets no feedback
    calls_operator: bool
    ended: bool  # the session is safe on disk


class Supervisor:
    """A window calls `look` when the runner wakes it, and several times a second besides.

    `output` names the device that plays the sound, or gives None while the sound is lost. `silent`
    says that the operator has agreed to start without sound.
    """

    def __init__(
        self, runner: Runner, output: Callable[[], str | None] = str, silent: bool = False
    ) -> None:
        self.runner, self._output, self._silent = runner, output, silent
        # A resumed visit still allows for the delay of the output on which it began.
        measured = runner.session.header.measured_delays if runner.session else ()
        self._first_output = next((m.device for m in measured if m.kind == "sound"), output())
        if silent:
            runner.notify("The visit was started without sound. The operator gives the cues.")
        self.frame: Frame | None = None  # the latest
        self.baseline_failure = ""  # why it failed, until it is repeated
        self.pause_cause = ""  # why the visit paused by itself, until it is resumed
        self.error: NfbError | None = None  # why the supervisor has ended it
        self._remarks: list[str] = []
        self._interrupted = self._urgent = False
        self._baseline_tries = 0
        self._sound_cause = ""  # the last `pause_cause` that was about the sound

    @property
    def need(self) -> Need | None:
        """What a person should do now, if anything."""
        if self.frame is None:
            return None
        if self.baseline_failure:
            return "repeat_baseline"
        if self.frame.phase == "paused":
            return "resume"
        if needs_new_baseline(self.frame):
            return "new_baseline"
        return "continue" if self.frame.remaining is None else None

    @property
    def signal_lost(self) -> bool:
        """Whether the participant is to be told that the feedback has stopped."""
        return not {"signal", "disk", "buffer"}.isdisjoint(self.runner.alarms)

    @property
    def sound_alarm(self) -> str:
        """Says what is wrong with the sound for as long as it is, and otherwise gives ''."""
        now, first = self._output(), self._first_output
        if self._silent or not any(p.uses_sound or p.needs_closed_eyes for p in self._protocols):
            return ""
        if now is None:
            return "There is no sound. Check the loudspeakers or headphones."
        if first and now != first and any(one.times_heard_cues for one in self._protocols):
            return f"The cues are timed for {first}, but the sound plays on {now}. Switch back."
        return ""

    def look(self) -> News:
        runner = self.runner
        ended = runner.wait(0)  # before taking, so that the last Frames are among them
        frames, events = runner.take_frames(), runner.take_events()
        self.frame = frames[-1] if frames else self.frame
        failures = [event.text for event in events if event.kind == "baseline_failed"]
        self.baseline_failure = failures[-1] if failures else self.baseline_failure
        if runner.visit.fast and frames and not ended:
            self._hurry(frames[-1])
        # The participant can mend an electrode, and training goes on by itself. Their screen stays.
        urgent = bool(runner.alarms.keys() - {"contact"})
        urgent |= self.frame is not None and needs_new_baseline(self.frame)
        calls = (urgent and not self._urgent) or bool(failures and self.baseline_failure)
        interrupted, remarks = self._interrupted, self._remarks
        self._urgent, self._interrupted, self._remarks = urgent, False, []
        return News(frames, events, remarks, interrupted, calls or interrupted, ended)

    def lose_feedback(self, why: str = "") -> None:
        """Pauses the visit, because a screen has failed or the dimmer was lifted."""
        self.runner.send("pause")
        self._interrupted, self.pause_cause = True, why or self.pause_cause
        self._remarks += [why] if why else []

    def lose_sound(self, why: str) -> None:
        """Says and records it, and pauses the visit if its training makes no sense in silence."""
        self.note_sound(why)
        if any(protocol.depends_on_sound for protocol in self._protocols):
            self.lose_feedback()
            self.pause_cause = self._sound_cause = why

    def note_sound(self, news: str) -> None:
        """Says and records where the sound has gone, or that it is back. A pause goes on."""
        if any(one.uses_sound or one.needs_closed_eyes for one in self._protocols):
            self.runner.notify(news)
        if self.pause_cause and self.pause_cause == self._sound_cause:
            self.pause_cause = self._sound_cause = news
        elif self._waits_for_sound:  # timed cues have moved to an output with another delay
            self.lose_feedback()
            self.pause_cause = self._sound_cause = news

    @property
    def _waits_for_sound(self) -> bool:
        return bool(self.sound_alarm) and any(one.depends_on_sound for one in self._protocols)

    @property
    def _protocols(self) -> tuple[Protocol, ...]:
        """Those of every arm, so that a pause cannot tell a blinded visit's."""
        visit = self.runner.visit
        return visit.possible_protocols if visit.cover else (self.runner.protocol,)

    def resume(self) -> bool:
        """Goes on, unless the sound that the visit depends on is still lacking."""
        if self._refuses():
            return False
        self.runner.send("resume")
        self.pause_cause = ""
        return True

    def repeat_baseline(self) -> bool:
        """Takes the baseline again, unless the sound that the visit depends on is lacking."""
        if self._refuses():
            return False
        self.runner.send("repeat_baseline")
        self._remarks.append("The baseline is repeated.")
        self.baseline_failure = self.pause_cause = ""
        return True

    def _refuses(self) -> bool:
        if waits := self._waits_for_sound:
            self.pause_cause = self._sound_cause = (
                "It cannot go on until the sound is right. Mend that, or choose Stop and "
                "interrupt the visit, to resume it later."
            )
            self._remarks.append(self.pause_cause)
        return waits

    def _hurry(self, frame: Frame) -> None:
        """Answers for the operator, since an unpaced run would fill the disk while it waited."""
        if self.baseline_failure:
            self._baseline_tries += 1
            if self._baseline_tries < UNATTENDED_BASELINE_TRIES:
                self.repeat_baseline()
            else:
                self.error = NfbError(self.baseline_failure)
                self.runner.stop()
        elif frame.remaining is None:
            self.runner.send("continue")
