"""Plays each imagery game at its shipped settings with the simulated participants.

    python benchmarks/games.py [SESSIONS]

SESSIONS is how many to play for each cell (1), each with a seed of its own. Exits with 1 if the
responder hits 80% or less in any cell, or if the nonresponder beats chance over all of them.
"""

import sys
from itertools import count, product
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from nfb_app.dsp.decoder.chance import Accuracy
from tests.engine.imagery_sessions import GAMES, play

CELLS = list(product(("responder", "nonresponder"), ("trained", "study")))


def pooled(scores):
    return Accuracy(sum(s.hits for s in scores), sum(s.attempts for s in scores))


if __name__ == "__main__":
    sessions, seeds = int(sys.argv[1]) if len(sys.argv) > 1 else 1, count(1)
    titles = " | ".join(f"{who.title()}, {kind}" for who, kind in CELLS)
    print(f"| Game | {titles} | Chance bound |\n" + "|---" * 6 + "|")
    earned, guessed = [], []
    for game in GAMES:
        row = [
            pooled(
                [play(f"mi-{game}", who, next(seeds), decoder=kind).score for _ in range(sessions)]
            )
            for who, kind in CELLS
        ]
        cells = " | ".join(f"{cell.hits} of {cell.attempts} ({cell.share:.0%})" for cell in row)
        print(f"| `mi-{game}` | {cells} | {row[-1].chance_bound:.0%} |", flush=True)
        earned += row[:2]
        guessed += row[2:]
    print(f"\nThe nonresponder in all: {pooled(guessed)}.")
    sys.exit(min(cell.share for cell in earned) <= 0.8 or pooled(guessed).above_chance)
