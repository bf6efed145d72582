"""Whether a higher or a lower score of an outside test is the better one."""

import re
from typing import Literal

from nfb_app.eeg.errors import InputError
from nfb_app.storage.database import transaction
from nfb_app.storage.participants.register import tidy

Better = Literal["higher", "lower"]

# Well-known tests, by the word that starts their name. Scales of symptoms are better when lower.
_KNOWN: dict[Better, str] = {
    "higher": "moca mmse camcog luria kviq",
    "lower": "conners snap asrs vanderbilt bdi bai phq gad hads stai pcl isi psqi",
}


def better_direction(test: str) -> Better | None:
    """What the user stored; failing that, what holds for a well-known test; else None."""
    with transaction() as db:
        query = "SELECT better FROM test_directions WHERE test = ?"
        row = db.execute(query, (tidy(test),)).fetchone()
    if row:
        return as_direction(row["better"])
    word = re.split(r"[^a-z]", test.strip().lower())[0]
    return next((better for better, names in _KNOWN.items() if word in names.split()), None)


def set_better_direction(test: str, better: str | None) -> None:
    """It holds for everybody's scores of that test. None forgets it."""
    with transaction(write=True) as db:
        db.execute("DELETE FROM test_directions WHERE test = ?", (tidy(test),))
        if better is not None:
            row = tidy(test), as_direction(better)
            db.execute("INSERT INTO test_directions (test, better) VALUES (?, ?)", row)


def as_direction(text: str) -> Better:
    for better in _KNOWN:
        if text.strip().lower() == better:
            return better
    raise InputError(f"A better score is 'higher' or 'lower', not '{text[:40]}'.")
