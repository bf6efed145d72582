"""What a norm file holds, and what it expects of a person of some age."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import msgspec
import numpy as np

from nfb_app.dsp.qeeg.names import ScoreKey
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.stream import Array

FORMAT = 2
FEWEST_PEOPLE = 5
_AGE_MARGIN = 1.1  # a lab's norms serve people this many times older or younger than their own

Eyes = Literal["closed", "open"]


class Expected(NamedTuple):
    """A new person's value is `mean` plus `sd` times Student's t with `df` degrees of freedom."""

    mean: Array
    sd: Array
    df: Array

    def z(self, values: Array) -> Array:
        """The z-score that is as rare as each value is. It so allows for a small sample."""
        from scipy.special import ndtri, stdtr

        t = (values - self.mean) / self.sd
        return np.asarray(-np.sign(t) * ndtri(np.maximum(stdtr(self.df, -np.abs(t)), 1e-300)))

    def widened_sd(self) -> Array:
        """The SD that puts 95% of new values within 1.96 of it."""
        from scipy.special import ndtri, stdtrit

        return np.asarray(self.sd * stdtrit(self.df, 0.975) / ndtri(0.975))


class AgeModel(msgspec.Struct, frozen=True):
    """Each score's mean, as a polynomial in the logarithm of age, and its spread.

    All lists but `inverse` have an item for each score.
    """

    keys: list[ScoreKey]
    people: list[int]
    coefficients: list[list[float]]  # of 1, u, u², ... where u is ln(age / 20)
    between: list[float]  # the variance between people
    within: list[float]  # the variance from moment to moment; 0 for means over a recording
    inverse: list[list[float]]  # of the mean over people of the products of those powers of u

    def __post_init__(self) -> None:
        lists: list[Sequence[object]] = [self.people, self.coefficients, self.between, self.within]
        sound = all(len(each) == len(self.keys) for each in lists) and bool(self.inverse)
        sound = sound and {*map(len, self.coefficients + self.inverse)} == {len(self.inverse)}
        if not sound or min(self.between, default=1) <= 0 or min(self.within, default=0) < 0:
            raise ValueError("its tables do not fit together")

    def expect(self, age: float) -> Expected:
        terms = age_terms(np.array(age), len(self.inverse) - 1)
        people = np.array(self.people, dtype=np.float64)
        # The mean is itself an estimate, and the more so at an age that few of the people had.
        between = np.array(self.between) * (1 + terms @ np.array(self.inverse) @ terms / people)
        total = between + np.array(self.within)
        # Satterthwaite's rule: the spread within people is well known, since moments are many.
        df = (people - len(terms)) * (total / between) ** 2
        return Expected(np.reshape(self.coefficients, (-1, len(terms))) @ terms, np.sqrt(total), df)


def age_terms(ages: Array, degree: int) -> Array:
    return np.asarray(np.log(ages / 20)[..., None] ** np.arange(degree + 1))


class Calibration(msgspec.Struct, frozen=True):
    """Shares of z-scores beyond ±1.96, with each person scored against all the others."""

    static: float
    live: float
    by_measure: dict[str, float]  # of the static ones
    usual_most: float  # nine people in ten had no larger a share of their own
    standing_out: float  # the share of people in whom some score stood out after correction
    extremes: dict[str, float]  # by measure: the size of z that these people seldom exceeded


class Group(msgspec.Struct, frozen=True):
    """The norms for one state of the eyes and one reference."""

    eyes: Eyes
    reference: str  # 'linked ears', 'average' or a site
    people: int
    ages: tuple[float, float]
    sites: tuple[str, ...]
    measures: tuple[str, ...]
    seconds: float | None = None  # of clean EEG from each person: the median
    static: AgeModel | None = None
    live: AgeModel | None = None
    calibration: Calibration | None = None
    tables: dict[str, bytes] = {}  # the Cuban files as they came: 'NB' for bins, 'BB' for bands
    # The least and the most that its people had of each mark of a filter; format 1 has none.
    edges: dict[str, tuple[float, float]] = {}


class Norms(msgspec.Struct, frozen=True):
    format: int
    name: str
    origin: Literal["built", "cuban"]
    made: str  # the date
    cleaning: str  # in words
    groups: tuple[Group, ...]

    @property
    def has_live(self) -> bool:
        return any(group.live for group in self.groups)

    def matching(self, eyes: str, age: float) -> list[Group]:
        """The groups, one for each reference, that suit this person. Raises InputError."""
        groups = [group for group in self.groups if group.eyes == eyes]
        if not groups:
            raise InputError(
                f"The norms '{self.name}' were recorded with the eyes {self.groups[0].eyes}, not "
                f"{eyes}. Use a recording with the eyes {self.groups[0].eyes}, or other norms."
            )
        (youngest, oldest), margin = groups[0].ages, _AGE_MARGIN if self.origin == "built" else 1
        if not (math.isfinite(age) and youngest / margin <= age <= oldest * margin):
            raise InputError(
                f"The norms '{self.name}' are of people aged {youngest:g} to {oldest:g}, and say "
                f"nothing about the age of {age:.3g}. Check the age, or use other norms."
            )
        return groups
