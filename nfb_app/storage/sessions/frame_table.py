"""A session's Frames as a table."""

from collections.abc import Iterator
from itertools import tee

from nfb_app.engine.frame import Feedback
from nfb_app.engine.lost_contact import with_hindsight
from nfb_app.storage.sessions.session import Session

Cell = float | int | str | None

_PLACE = ("time", "sample", "phase", "block", "trial")
_EARNED = ("value", "level", "reward", "success")


def feature_names(session: Session) -> list[str]:
    names = dict.fromkeys(name for part in session.segments for name in part.protocol.features)
    return [*names, *(["decoder"] if session.protocol.decoder else [])]


def feedback_rows(session: Session) -> tuple[list[str], Iterator[list[Cell]]]:
    """Columns, and a row per Frame. None is an empty cell.

    Artifacts and features are of the participant's own EEG. While the session is blinded, every
    cell after `trial` is empty.
    """
    features = feature_names(session)
    own = [f"own_{name}" for name in _EARNED]
    columns = [
        *_PLACE,
        *_EARNED,
        "target",
        "points",
        *own,
        "artifact",
        "artifacts",
        "lost_contact",
        *features,
    ]

    def rows() -> Iterator[list[Cell]]:
        stored, again = tee(session.frames())
        for frame, dated_back in zip(stored, with_hindsight(again), strict=True):
            row: list[Cell] = [frame.time, frame.sample, frame.phase, frame.block, frame.trial]
            if not session.permissions.sees_results:
                yield row + [None] * (len(columns) - len(row))
                continue
            shown, mine = frame.shown, frame.own
            row += [*_earned(shown), shown.target, shown.points, *_earned(mine)]
            row += [int(bool(mine.artifacts)), " ".join(mine.artifacts)]
            row += [int("contact" in dated_back.own.artifacts)]
            yield row + [mine.features.get(name) for name in features]

    return columns, rows()


def _earned(feedback: Feedback) -> list[Cell]:
    success = None if feedback.success is None else int(feedback.success)
    return [feedback.value, feedback.level, int(feedback.reward), success]
