"""Which traces show what is trained: each derived signal, such as C4 minus A2, and its bands."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from nfb_app.eeg.stream import Array, StreamInfo
from nfb_app.engine.signals.wiring import Wiring
from nfb_app.schema.protocol.labels import signal_label
from nfb_app.schema.protocol.model import Protocol
from nfb_app.ui.plots.traces import BandTrace


@dataclass(frozen=True, eq=False)
class TrainedTraces:
    names: list[str]
    columns: list[int]  # of the stream
    weights: Array  # (columns, names)
    bands: list[BandTrace]
    rules: list[str | None]  # for each band, the rule whose threshold is an amplitude of it

    def derive(self, block: Array) -> Array:
        """Derives (samples, names) from raw ones. A fault spoils only its channel's rows."""
        used = block[:, self.columns]
        rows = [used[:, weights != 0] @ weights[weights != 0] for weights in self.weights.T]
        return np.column_stack(rows)


def trained_traces(
    protocol: Protocol, info: StreamInfo, ignored: Collection[str]
) -> TrainedTraces | None:
    """Makes the trained bands' traces; None unless a rule judges a signal of fixed weights."""
    wiring = Wiring(protocol, info, ignored)
    # The weights of a fitted signal come from the baseline, and only the engine has them.
    leads = {n: lead for n, lead in wiring.leads.items() if not protocol.signals[n].fit}
    weights = np.zeros((len(info.channels), len(leads)))
    for index, lead in enumerate(leads.values()):
        total = sum(lead.own.values())
        for column, weight in lead.own.items():
            weights[column, index] += weight
        for column, share in lead.subtracted.items():
            weights[column, index] -= share * total
        if lead.average:
            weights[wiring.scalp, index] -= total / len(wiring.scalp)
    bands: list[BandTrace] = []
    rules: list[str | None] = []
    for rule in protocol.reward:
        feature = protocol.features.get(rule.feature)
        if feature is None or feature.kind not in ("envelope", "band_power"):
            continue
        band, up = feature.fixed_band, rule.above is not None
        if band and band[0] >= 0.5 and feature.signal in leads:
            source = list(leads).index(feature.signal)
            channel = f"{source + 1}: " if len(leads) > 1 else ""
            title = f"{channel}{'↑' if up else '↓'} {band[0]:g}–{band[1]:g} Hz"
            bands.append(BandTrace(title, source, band, up))
            rules.append(rule.label if feature.kind == "envelope" else None)
    if not bands:
        return None
    columns = np.flatnonzero(weights.any(axis=1)).tolist()
    names = [signal_label(protocol, name) for name in leads]
    return TrainedTraces(names, columns, weights[columns], bands, rules)
