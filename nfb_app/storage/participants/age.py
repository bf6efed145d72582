"""A participant's age. It is kept with the day on which it was given, and not as a birth date."""

from datetime import date

from nfb_app.eeg.errors import InputError
from nfb_app.storage.participants.records import Records

_KEY = "age"
_OLDEST = 120


def check_age(years: float) -> float:
    if not 0 < years <= _OLDEST:
        raise InputError(f"An age is above 0 and at most {_OLDEST} years, not {years:g}.")
    return years


def set_age(records: Records, participant: str, years: float | None) -> None:
    """Store how old they are today. None forgets it."""
    given = {"format": 1, "years": check_age(years), "on": str(date.today())} if years else None
    records.remember(participant, _KEY, given)


def age_of(records: Records, participant: str, on: date | None = None) -> float | None:
    """Gives a person's age in years, today or on another day; None if it was never given."""
    given = records.recall(participant, _KEY)
    if not isinstance(given, dict):
        return None
    days = ((on or date.today()) - date.fromisoformat(given["on"])).days
    return float(given["years"] + days / 365.25)
