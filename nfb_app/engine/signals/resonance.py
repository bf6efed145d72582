"""The resonance assessment: finds the paced breathing rate at which the heart rate swings most."""

import math
from collections.abc import Iterable
from statistics import fmean, stdev

from nfb_app.engine.schedule import PlanStep
from nfb_app.engine.setup import Event, Notify
from nfb_app.schema.formula import Values
from nfb_app.schema.protocol.model import Protocol

_SETTLING_BREATHS = 1
_FEWEST_BREATHS = 3


class Resonance:
    """Measures each `record` step that has a pacer, if the protocol has a `heart_rate` feature.

    A breath's swing is its highest heart rate minus its lowest. A breath in which the heart rate
    was lost at any moment is left out.
    """

    def __init__(self, protocol: Protocol, notify: Notify) -> None:
        rates = (name for name, spec in protocol.features.items() if spec.kind == "heart_rate")
        self._feature = next(rates, None)
        self._update, self._notify = protocol.update, notify
        paced = (period.pacer for _, phase, period in protocol.periods() if phase == "record")
        self._planned = {pace.rate for pace in paced if pace}
        self._breath: list[float] = []
        self._swings: dict[float, list[float]] = {}

    def update(self, step: PlanStep, tick: int, values: Values) -> None:
        if self._feature is None or step.phase != "record" or not (pace := step.period.pacer):
            return
        if tick == 0:
            self._breath.clear()
        self._breath.append(values[self._feature])
        breaths = self._update * pace.rate / 60
        number = math.floor(tick * breaths + 1e-9)
        if math.floor((tick + 1) * breaths + 1e-9) > number:
            if number >= _SETTLING_BREATHS and all(map(math.isfinite, self._breath)):
                swing = max(self._breath) - min(self._breath)
                self._swings.setdefault(pace.rate, []).append(swing)
            self._breath.clear()

    def end(self, step: PlanStep) -> None:
        if self._feature is None or step.phase != "record" or not (pace := step.period.pacer):
            return
        self._swings.setdefault(pace.rate, [])
        means = {r: fmean(s) for r, s in self._swings.items() if len(s) >= _FEWEST_BREATHS}
        ranked = sorted(means, key=means.__getitem__, reverse=True)
        rows = [
            f"{rate:g} breaths: " + (f"{means[rate]:.1f} bpm" if rate in means else "not measured")
            for rate in self._swings
        ]
        verdict = self._verdict(ranked)
        facts = {
            "resonance": ranked[0] if len(ranked) > 1 else None,
            "swings": [[rate, means.get(rate)] for rate in self._swings],
            "verdict": verdict,
            "rows": rows,
        }
        text = f"Best breathing rate: {verdict}. Swing in heart rate at {'; '.join(rows)}."
        self._notify("notice", text, facts)

    def _verdict(self, ranked: list[float]) -> str:
        count = f"{len(ranked)} of {len(self._planned)} rates measured"
        if len(ranked) < 2:
            return f"not known ({count})"
        best = self._swings[ranked[0]]
        close = [f"{rate:g}" for rate in ranked[1:] if not _clearly_above(best, self._swings[rate])]
        doubts = [f"not clearly better than {' or '.join(close)}"] if close else []
        doubts += [count] if len(ranked) < len(self._planned) else []
        return f"{ranked[0]:g} breaths a minute" + (f" ({'; '.join(doubts)})" if doubts else "")


def _clearly_above(first: list[float], second: list[float]) -> bool:
    """Whether the means differ by over two standard errors."""
    error = math.sqrt(sum(stdev(swings) ** 2 / len(swings) for swings in (first, second)))
    return fmean(first) - fmean(second) > 2 * error


def resonance_facts(events: Iterable[Event]) -> list[tuple[str, str]]:
    """Gives (heading, text) rows on the best breathing rate, if the session assessed it."""
    found = [event.data for event in events if "resonance" in event.data]
    if not found:
        return []
    return [
        ("Best breathing rate", found[-1]["verdict"]),
        ("Swing in heart rate", "; ".join(found[-1]["rows"])),
    ]
