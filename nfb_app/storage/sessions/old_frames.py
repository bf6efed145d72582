"""Reads the Frames of session formats 1 and 2 as those of today.

They had fields for particular games and screens, and their gauges were JSON objects. They hold
each text as the sentence that was shown, and no Message.
"""

from msgspec import ValidationError, json, structs

from nfb_app.engine.frame import Feedback, Frame, GameProgress, Gauge
from nfb_app.engine.presenter import Album, Veil
from nfb_app.engine.progress import RaceState
from nfb_app.engine.tasks.scene import Obstacle, Scene

LAST_FORMAT = 2


class _Gauge(Gauge, frozen=True, array_like=False): ...


class _Veil(Veil, frozen=True, array_like=False): ...


class _Obstacle(Obstacle, frozen=True, array_like=False): ...


class _Scene(Scene, frozen=True, array_like=False):
    obstacles: tuple[_Obstacle, ...] = ()


class _Standing(GameProgress, frozen=True):
    run: float = 0.0
    rival: float = 0.0
    finish: float = 0.0
    wins: int = 0


class _Feedback(Feedback, frozen=True, kw_only=True):
    standing: _Standing | None = None
    gauges: tuple[_Gauge, ...] = ()
    scene: _Scene | None = None
    veil: _Veil | None = None
    pictures: str = ""


class _Frame(Frame, frozen=True):
    shown: _Feedback
    hidden: _Feedback | None = None


_OLD, _NEW, _OLD_FEEDBACK = json.Decoder(_Frame), json.Decoder(Frame), json.Decoder(_Feedback)


def decode_frame(line: bytes) -> Frame:
    """Reads a line of any format, since an old session that is resumed goes on in today's."""
    try:
        old = _OLD.decode(line)
    except ValidationError:
        return _NEW.decode(line)
    frame = Frame(*structs.astuple(old))
    return structs.replace(frame, shown=_today(old.shown), hidden=old.hidden and _today(old.hidden))


def decode_feedback(line: bytes) -> Feedback:
    return _today(_OLD_FEEDBACK.decode(line))


def _today(old: _Feedback) -> Feedback:
    fields, personal = structs.asdict(old), [*old.personal]
    del fields["scene"], fields["veil"], fields["pictures"]
    if scene := old.scene:
        obstacles = tuple(Obstacle(*structs.astuple(one)) for one in scene.obstacles)
        fields["state"] = structs.replace(
            Scene(*structs.astuple(scene)), obstacles=obstacles
        ).packed()
        fields["over"] = scene.stage == "result"
    if old.veil:
        personal.append(Veil(old.veil.effect, old.veil.floor).packed())
    if old.pictures:
        personal.append(Album(old.pictures).packed())
    if was := old.standing:
        fields["standing"] = GameProgress(was.game, was.seed, was.clock, was.since, was.strength)
        if any(race := (was.run, was.rival, was.finish, was.wins)):
            personal.append(RaceState(*race).packed())
    fields["gauges"] = tuple([Gauge(*structs.astuple(gauge)) for gauge in old.gauges])
    fields["personal"] = tuple(personal)
    return Feedback(**fields)
