"""Filters the channels in use and mixes them into the protocol's signals."""

import math
from collections.abc import Sequence

import numpy as np

from nfb_app.dsp.artifacts.blinks import eye_channels
from nfb_app.dsp.artifacts.channel_faults import FaultWatch
from nfb_app.dsp.filters import Filter, design
from nfb_app.dsp.mixing import mix
from nfb_app.eeg.stream import Array, StreamInfo
from nfb_app.engine.setup import Setup
from nfb_app.engine.signals.wiring import Lead, Wiring
from nfb_app.schema.protocol.model import Protocol

SETTLE_SECONDS = 0.3  # for the notch, after a restart
# A channel stays out of the common average for this long after a fault, in case it flickers.
PROBATION_SECONDS = 5.0


def protocol_filters(protocol: Protocol, rate: float, setup: Setup) -> Array:
    filters = protocol.filters
    return design(rate, filters.highpass, filters.lowpass, setup.notches(filters.notch))


class Montage:
    """Rows of its output: the protocol's signals, then the decoder's sites, then the single
    sites of each signal that is fitted to the baseline or that a feature reads site by site."""

    def __init__(self, protocol: Protocol, info: StreamInfo, wiring: Wiring, setup: Setup) -> None:
        self.rows = {name: row for row, name in enumerate(wiring.leads)}
        self._leads = list(wiring.leads.values())
        self.decoder_rows = self._add([Lead({c: 1.0}) for c in wiring.decoder_sites.values()])
        self.fitted = [
            name
            for name, lead in wiring.leads.items()
            if protocol.signals[name].fit and len(lead.own) > 1
        ]
        split = {name for f in protocol.features.values() if f.each_site for name in f.signals}
        self.site_rows = {
            name: self._add([Lead({c: 1.0}, lead.subtracted, lead.average) for c in lead.own])
            for name, lead in wiring.leads.items()
            if name in split or name in self.fitted
        }
        self._names = info.names
        learns = any(period.learn for _, _, period in protocol.periods())
        eyes = [c for c in eye_channels(info) if learns and info.names[c] not in setup.ignored]
        scalp = wiring.scalp if any(lead.average for lead in self._leads) else []
        columns = sorted({*wiring.columns, *scalp, *eyes})
        self._columns = np.array(columns, dtype=np.intp)
        self._place = {column: place for place, column in enumerate(columns)}
        self._scalp = np.isin(self._columns, scalp)
        self._zeros_in_average = int(wiring.reference_on_scalp)
        # Blinks are learned on the head's channels alone: a limb's EMG must stay as it is.
        self.head = [self._place[c] for c in columns if info.channels[c].type in ("eeg", "eog")]
        self.eyes = [self.head.index(self._place[column]) for column in eyes]
        self._removal: Array | None = None

        self._filter = Filter(protocol_filters(protocol, info.rate, setup), len(columns))
        self._faults = FaultWatch(info.rate, [info.channels[column] for column in columns])
        self._settle = math.ceil(SETTLE_SECONDS / protocol.update)
        self._probation = math.ceil(PROBATION_SECONDS / protocol.update)
        self._out_for = np.zeros(len(columns), dtype=np.int64)  # updates, per channel
        self._invalid_for = np.full(len(self._leads), self._settle)  # updates, per row
        self._troubled = True
        self.valid = [False] * len(self._leads)
        self.faulty = False  # whether a fault touched any row in the last block
        self.filtered: Array = np.empty((0, len(columns)))
        self._reweigh()
        mix(self.filtered, self._weights)  # compile now, not during training

    def process(self, block: Array) -> Array:
        """Filters and mixes a block into (rows, samples). `valid` says which rows mean anything."""
        used = block.take(self._columns, axis=1)
        self.filtered = self._filter.process(used)
        if self._faults.process(used) or self._troubled:
            self._follow_faults()
        return mix(self.filtered, self._weights)

    def find_rows(self, signals: Sequence[str], each_site: bool) -> list[tuple[str, int]] | None:
        """Gives the (name, row) of these signals or their electrodes; None if one is lacking."""
        if any(name not in self.rows for name in signals):
            return None
        if not each_site:
            return [(name, self.rows[name]) for name in signals]
        return [
            (self._names[column], self.site_rows[name].start + place)
            for name in signals
            for place, column in enumerate(self._leads[self.rows[name]].own)
        ]

    @property
    def read(self) -> list[int]:
        """The source's columns that it filters."""
        return list(self._place)

    @property
    def needed(self) -> list[int]:
        """The source's columns without which some row has no value."""
        return [int(column) for column in self._columns[self._needs.any(axis=0)]]

    def restart(self) -> None:
        """Starts afresh after a gap, so that nothing before it reaches what follows."""
        self._filter.reset()
        self._invalid_for[:] = self._settle
        self.valid = [False] * len(self._leads)
        self._troubled = True

    def remove_blinks(self, matrix: Array) -> None:
        """`matrix` maps the head's channels to themselves without blinks."""
        self._removal = np.eye(len(self._columns))
        self._removal[np.ix_(self.head, self.head)] = matrix
        self._reweigh()

    def set_weights(self, name: str, weights: Array) -> None:
        old = self._leads[self.rows[name]]
        own = dict(zip(old.own, map(float, weights), strict=True))
        self._leads[self.rows[name]] = Lead(own, old.subtracted, old.average)
        self._reweigh()

    def _add(self, leads: list[Lead]) -> slice:
        self._leads += leads
        return slice(len(self._leads) - len(leads), len(self._leads))

    def _follow_faults(self) -> None:
        faulty, was_out = self._faults.faulty, self._out_for > 0
        self._filter.reset(faulty)
        # Leaving the average makes a step in every signal that subtracts it.
        touched = (self._needs & faulty).any(axis=1)
        touched |= self._averaged & bool((self._scalp & faulty & ~was_out).any())
        self.faulty = bool(touched.any())
        self._invalid_for[touched] = self._settle + 1
        self.valid = (self._invalid_for == 0).tolist()
        self._invalid_for = np.maximum(0, self._invalid_for - 1)
        self._out_for = np.where(faulty, self._probation, np.maximum(0, self._out_for - 1))
        if (was_out != (self._out_for > 0)).any():
            self._reweigh()
        self._troubled = not all(self.valid) or bool(self._out_for.any())

    def _reweigh(self) -> None:
        weights = np.zeros((len(self._leads), len(self._columns)))
        self._needs = np.zeros(weights.shape, dtype=np.bool_)
        self._averaged = np.array([lead.average for lead in self._leads], dtype=np.bool_)
        working = self._scalp & (self._out_for == 0)
        for row, lead in enumerate(self._leads):
            total = sum(lead.own.values()) + lead.at_reference
            for column, weight in lead.own.items():
                weights[row, self._place[column]] += weight
            for column, share in lead.subtracted.items():
                weights[row, self._place[column]] -= share * total
            self._needs[row, [self._place[c] for c in (*lead.own, *lead.subtracted)]] = True
            if lead.average and working.any():
                weights[row, working] -= total / (working.sum() + self._zeros_in_average)
        if self._removal is not None:
            cleaned = weights @ self._removal.T
            self._needs |= np.abs(cleaned - weights) > 1e-9
            weights = cleaned
        self._weights = np.ascontiguousarray(weights)
