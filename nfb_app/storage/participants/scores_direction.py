"""Whether a higher or a lower score of an outside test is the better one."""

import re
from collections.abc import Mapping
from typing import Literal

from nfb_app.eeg.errors import InputError
from nfb_app.storage.participants.records import Records
from nfb_app.storage.participants.register import tidy
from nfb_app.storage.participants.scores_range import whole_test

Better = Literal["higher", "lower"]

# Well-known tests, by their whole name: "MMSE errors" and "PHQ improvement" run the other way.
_KNOWN: dict[Better, str] = {
    "higher": r"moca|mmse2?|camcogr?|luria|kviq(10|20)?",
    "lower": r"conners[34]?|snap(iv)?|asrs|vanderbilt|bdi(ii|2)?|bai|phq(2|4|8|9|15)?|gad[27]?|"
    r"hads[ad]?|stai[st]?|pcl5?|isi|psqi",
}


def stored_directions(records: Records) -> dict[str, Better]:
    with records.transaction() as db:
        rows = db.execute("SELECT test, better FROM test_directions")
        return {test.casefold(): as_direction(better) for test, better in rows}


def better_direction(records: Records, test: str) -> Better | None:
    return direction_in(stored_directions(records), test)


def direction_in(stored: Mapping[str, Better], test: str) -> Better | None:
    """Gives what the user stored; failing that, what holds for a well-known test; else None."""
    if better := stored.get(tidy(test).casefold()):
        return better
    return next(
        (way for way, names in _KNOWN.items() if re.fullmatch(names, whole_test(test))), None
    )


def set_better_direction(records: Records, test: str, better: str | None) -> None:
    """Stores which way a test is better, for everybody's scores. None forgets it."""
    with records.transaction(write=True) as db:
        db.execute("DELETE FROM test_directions WHERE test = ?", (tidy(test),))
        if better is not None:
            row = tidy(test), as_direction(better)
            db.execute("INSERT INTO test_directions (test, better) VALUES (?, ?)", row)


def as_direction(text: str) -> Better:
    for better in _KNOWN:
        if text.strip().lower() == better:
            return better
    raise InputError(f"A better score is 'higher' or 'lower', not '{text[:40]}'.")
