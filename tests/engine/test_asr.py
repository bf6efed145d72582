"""Artifact subspace reconstruction, alone and in the `smr` preset."""

import numpy as np
import pytest

from nfb_app import load_protocol, read_recording
from nfb_app.dsp.filters import Filter, design
from nfb_app.eeg.errors import InputError
from nfb_app.engine.engine import Engine
from nfb_app.engine.setup import Setup
from nfb_app.engine.signals.asr_control import AsrControl
from nfb_app.schema.loading import parse_protocol
from nfb_app.schema.protocol.delay import expected_delay
from tests.dsp.signals import stream
from tests.engine import hindsight
from tests.support import for_generator

RATE, STEP, LATE = 160, 8, 40
SITES = ["Fp1", "Fp2", "F3", "F4", "Fz", "C3", "Cz", "C4", "P3", "P4", "O1", "O2"]
BLINK = 300 * np.outer(np.hanning(48), [1, 1, 0.4, 0.4, 0.4, 0.2, 0.2, 0.2, 0.1, 0.1, 0, 0])


def eeg(seconds):
    random = np.random.default_rng(0)
    mixing = random.normal(size=(len(SITES), len(SITES)))
    return random.normal(size=(seconds * RATE, len(SITES))) @ mixing + 1000


def high_passed(x):
    return Filter(design(RATE, highpass=0.5), len(SITES)).process(x)


def cleaned(x, baseline=20, gap_at=None):
    """The samples that come out, the updates that report a gap, and the notices."""
    notices, blocks = [], x.reshape(-1, STEP, len(SITES))
    info, scalp = stream(SITES, RATE), range(len(SITES))
    protocol = load_protocol("smr", {"asr": True, "mains": "off"})
    asr = AsrControl(protocol, info, Setup(), scalp, lambda *n: notices.append(n[1]))
    asr.begin_baseline()
    out = []
    for index, block in enumerate(blocks):
        out.append(asr.process(block, index == gap_at))
        asr.add_to_baseline(False)
        if index == baseline * RATE // STEP:
            asr.learn()
    gaps = [index for index, (_, gap) in enumerate(out) if gap]
    return np.vstack([block for block, _ in out]), gaps, notices


def test_clean_eeg_and_its_gaps_only_come_later_by_the_stated_delay():
    x = eeg(25)
    assert np.array_equal(cleaned(x)[0][LATE:], high_passed(x)[:-LATE])
    assert cleaned(x, gap_at=450)[1] == [0, 1, 2, 3, 4, 455]
    with_asr, without = (expected_delay(load_protocol("smr", {"asr": on})) for on in (True, False))
    assert with_asr - without == pytest.approx(LATE / RATE)


def test_a_blink_is_removed():
    x, at = eeg(25), slice(22 * RATE, 22 * RATE + len(BLINK))
    x[at] += BLINK
    out = cleaned(x)[0][LATE:]
    assert np.abs(out[at] - high_passed(eeg(25))[at]).max() < 0.1 * BLINK.max()


@pytest.mark.parametrize("fault", [np.nan, 0.0, 1e12])
def test_a_failed_electrode_is_not_rebuilt_and_spoils_no_other(fault):
    x, start = eeg(25), 22 * RATE
    x[start:, 6] = fault
    out = cleaned(x)[0][LATE:]
    assert np.isnan(out[start + 2 * STEP :, 6]).all()
    others = np.arange(len(SITES)) != 6
    later = slice(start + 3 * STEP, len(out))
    assert np.array_equal(out[later, others], high_passed(x)[later, others])


def test_it_says_what_it_was_calibrated_on():
    x = eeg(22)
    x[:, 3] = 0
    assert "from 11 working electrodes" in cleaned(x)[2][0]
    assert "repeat the baseline; until then it cleans nothing" in cleaned(x, baseline=5)[2][0]


def test_it_needs_a_cap():
    with pytest.raises(InputError, match="at least 8 scalp electrodes, and there are 2"):
        Engine(load_protocol("smr", {"asr": True}), stream(["Cz", "Fp1"], RATE), Setup())


@pytest.mark.parametrize(
    ("feature", "step", "problem"),
    [("envelope", "record", "Add a baseline"), ("phase", "baseline", "a phase would be wrong")],
)
def test_a_protocol_that_it_cannot_serve_is_refused(feature, step, problem):
    text = (
        "format: 1\nname: Probe\nartifacts: {asr: true}\nsignals: {eeg: {site: Cz}}\n"
        f"features: {{alpha: {{{feature}: eeg, band: [8, 12]}}}}\n"
        f"schedule: [{step}: {{duration: 30 s}}]\n"
    )
    with pytest.raises(InputError, match=problem):
        parse_protocol(text)


def test_the_cutting_into_blocks_does_not_matter():
    x = eeg(26)
    x[23 * RATE : 23 * RATE + len(BLINK)] += BLINK
    protocol = for_generator(load_protocol("smr", {"asr": True, "baseline": "20 s", "site": "Fp1"}))

    def run(pieces):
        engine = Engine(protocol, stream(SITES, RATE), Setup(unattended=True))
        frames = [frame for piece in np.array_split(x, pieces) for frame in engine.process(piece)]
        assert any(event.data.get("asr_calibrated") for event in engine.events)
        return repr(frames)

    assert run(1) == run(613)


def test_training_at_the_forehead_loses_less_time(data):
    whole = read_recording(data / "eegmmidb" / "S002" / "S002R04.edf")
    cap = hindsight.with_samples(whole, whole.read(), SITES)
    lost = [
        hindsight.time_lost(hindsight.training(cap, site="Fp1", asr=on)) for on in (True, False)
    ]
    assert lost[0] < 0.75 * lost[1]
