"""Measures a live source's sampling rate, and says what follows from it."""

from collections import deque
from dataclasses import replace

import numpy as np

from nfb_app.eeg.rates import FAR, MeasuredRate, judge_rate, usual_rate
from nfb_app.eeg.source import Finding, Offer

MEMORY_SECONDS = 20.0
VERDICT_SECONDS = 4.0  # for less time than this, a backlog that catches up looks like a rate
_ONE_BURST = 0.003  # seconds
_LEAST_SHARE, _WHOLE_SHARE, _MOST_SHARE = 0.6, 0.95, 1.15  # of the declared rate


class RateMeter:
    """One thread adds to it, and any may measure."""

    def __init__(self, declared: float) -> None:
        self._declared = declared
        self._count, self._lost = 0, 0.0
        self._packets: deque[tuple[int, float, float, float]] = deque()

    def add(self, samples: int, lost: float, now: float, age: float) -> None:
        """`lost` and `age` are in seconds, as a Chunk gives them."""
        self._count += samples
        self._lost += lost * self._declared
        if not samples:
            return
        packets, packet = self._packets, (self._count, self._lost, now, now - age)
        if packets and now - packets[-1][2] < _ONE_BURST:
            packets[-1] = packet
        else:
            packets.append(packet)
        while now - packets[0][2] > MEMORY_SECONDS:
            packets.popleft()

    def clear(self) -> None:
        self._packets.clear()

    def measure(self, over: float) -> MeasuredRate | None:
        """Measures the source's rate, or gives None until there are `over` seconds to tell from."""
        packets = tuple(self._packets)
        if not packets or (span := packets[-1][2] - packets[0][2]) < over:
            return None
        found = judge_rate(self._declared, *np.array(packets).T)
        if found and found.wrong and span < VERDICT_SECONDS:
            return replace(found, rate=found.declared, doubtful=True)
        return found


def rate_finding(measured: MeasuredRate) -> Finding:
    declared, share = measured.declared, measured.arriving / measured.declared
    if measured.wrong:
        rate = f"{measured.rate:.0f}"
        return Offer(
            "error",
            f"The source declares {declared:g} Hz and delivers {rate} samples a second, so every "
            "frequency would be wrong.",
            f"Correct it in the amplifier's software, or use the measured rate (--rate {rate}).",
            button=f"Use {rate} Hz",
            options=(("rate", rate),),
        )
    if share > _MOST_SHARE:
        text = f"The source declares {declared:g} Hz and delivers far more, and unevenly."
        return Finding("error", text, "Check the rate in the amplifier's software.")
    if share < _WHOLE_SHARE:
        text = f"Of the {declared:g} samples a second, about {1 - share:.0%} are lost or late."
        remedy = "Check the connection and the battery, and move a wireless receiver closer."
        # On an unsteady link, so large a loss cannot be told from a lower rate.
        if share < 1 - FAR and (other := usual_rate(measured.arriving)):
            return Finding("error", text, f"{remedy} Or is the amplifier set to {other:g} Hz?")
        return Finding("error" if share < _LEAST_SHARE else "warning", text, remedy)
    if measured.doubtful:
        return Finding("ok", f"The rate of {declared:g} Hz is still being measured.")
    return Finding("ok", f"The samples arrive at the declared rate of {declared:g} Hz.")
