"""Scores the trained decoder over a course of five days, beside the usual decoders.

    python -m benchmarks.decoding_course [PERSON ...]

Needs bciiv2b (NFB_TEST_DATA) and pyRiemann. The first day only teaches. On days 2 to 5 every trial
is judged before its side is known, and each decoder learns again after every ten trials, as in the
games. Ours starts each day from its stored state. All read 0.5-4 s after the cue through causal
filters. The constants of ours and of the peers were chosen on people 1-4, so 5-9 are shown apart.
"""

import sys

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import decoder_peers as peers
from benchmarks.envelope import DATA, head, row
from nfb_app.dsp.decoder.design import COARSE
from tests.dsp.decoder.course import RATE, course, days_of

TUNED_ON, HELD_OUT = (1, 2, 3, 4), (5, 6, 7, 8, 9)
COLUMNS = (
    "Ours", "Ours, coarse design", "Filter-bank CSP", "The same, all bands kept", "Tangent space",
    "Tangent space in a filter bank",
)  # fmt: skip


def hits(person):
    """(decoders, trials): which trials of days 2 to 5 each decoder told right."""
    days = days_of(DATA, person)
    trials, sides = (np.concatenate(parts) for parts in zip(*days, strict=True))
    bank, broad = (peers.covariances(trials, RATE, bands) for bands in (peers.BANK, peers.BROAD))
    first = len(days[0][1])
    return np.array(
        [
            course(days, [None] * len(days)),
            course(days, [COARSE] * len(days)),
            peers.filter_bank_csp(bank, sides, first),
            peers.filter_bank_csp(bank, sides, first, pairs=len(peers.BANK)),
            peers.tangent(broad, sides, first),
            peers.tangent(bank, sides, first, kept=300, strength=0.1),
        ]
    )


def report(title, people):
    head(title, *COLUMNS)
    shares = []
    for person in people:
        shares.append(hits(person).mean(axis=1))
        row(f"Person {person}", *(f"{share:.3f}" for share in shares[-1]))
    row("**Mean**", *(f"{share:.3f}" for share in np.mean(shares, axis=0)))
    if len(people) > 1:
        leads = np.array(shares)[:, :1] - np.array(shares)[:, 1:]
        errors = leads.std(axis=0, ddof=1) / np.sqrt(len(people))
        cells = (f"{m:+.3f} ± {e:.3f}" for m, e in zip(leads.mean(axis=0), errors, strict=True))
        row("Our lead ± its standard error", "", *cells)


if __name__ == "__main__":
    threadpool_limits(1)
    if chosen := [int(person) for person in sys.argv[1:]]:
        report("Accuracy", chosen)
    else:
        report("Held out", HELD_OUT)
        report("Tuned on", TUNED_ON)
