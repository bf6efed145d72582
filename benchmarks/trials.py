"""How often each primary test is significant with no effect, and whether its stated power holds.

python benchmarks/trials.py [SETS]    takes about 10 minutes, nearly all for the mixed model
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from nfb_app.analysis.trial.power import power_of
from nfb_app.schema.study.outcome import Assumptions
from tests.trial_data import DESIGNS, share_significant

PARTICIPANTS = 30
EFFECTS = {"one arm, one-sided": 0.4, "crossover": 0.45, "after only, three arms": 1.1}


def main(sets: int) -> None:
    print(f"{sets} data sets of {PARTICIPANTS} participants; null sets lack 10% of their values.")
    for seed, (name, design) in enumerate(DESIGNS.items()):
        null, failed = share_significant(design, PARTICIPANTS, sets, seed, missing=0.1)
        print(f"{name}: {null:.1%} significant with no effect ({failed} gave no test)", flush=True)
        effect = EFFECTS.get(name, 0.9)
        stated = power_of(design, Assumptions(effect=effect), PARTICIPANTS).power
        found, failed = share_significant(design, PARTICIPANTS, sets, 100 + seed, effect=effect)
        print(
            f"  power at {effect} SD: stated {stated:.1%}, found {found:.1%} ({failed} gave none)"
        )
    # With no spread of the slopes, the mixed model's variance lies on its boundary.
    null, failed = share_significant(DESIGNS["mixed model"], PARTICIPANTS, sets, 200, change_sd=0)
    print(f"mixed model, equal slopes: {null:.1%} with no effect ({failed} gave no test)")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
