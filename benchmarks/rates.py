"""How often a wrong sampling rate is stopped, and how often a bad link is taken for one.

Run it from the checkout: `python -m benchmarks.rates`. The links are simulated.
"""

from collections import Counter
from itertools import count, product

from nfb_app.live.rate_meter import rate_finding
from tests.drivers.links import measured, packets

SECONDS = 8
LINKS = [*product((1, 5, 10, 25, 64), (0.0005, 0.002, 0.01), ("arrival", "exact", "count"))]
WRONG = ((200, 250), (250, 200), (256, 250), (250, 256), (512, 500), (125, 128), (500, 250))
FAULTS = ((0, None), (0, (2, 2.7)), (0.01, None), (0.03, None), (0.1, None), (10, None))


def main():
    seeds, tally = count(50_000), Counter()
    for size, jitter, stamps in LINKS:
        for declared, true in WRONG:
            sent = packets(declared, true, SECONDS, next(seeds), size, jitter, 0, stamps)
            found = measured(declared, sent)
            stopped = rate_finding(found).severity == "error"
            tally[
                "wrong rate", "named" if found.rate == true else "stopped" if stopped else "missed"
            ] += 1
        for loss, stall in FAULTS:
            found = measured(
                256, packets(256, 256, SECONDS, next(seeds), size, jitter, loss, stamps), stall
            )
            kind = (
                "single samples stamped on sending" if (size, stamps) == (1, "arrival") else "other"
            )
            tally[f"right rate, {kind}", "called wrong" if found.wrong else "kept"] += 1
    for key, number in sorted(tally.items()):
        print(*key, number, sep=": ")


if __name__ == "__main__":
    main()
