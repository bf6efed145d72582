"""mne-rt's side of benchmarks/delay.py: STREAM FOLDER SECONDS [WINDOW SMOOTHING]."""

import sys
import time
from pathlib import Path

import numpy as np
from mne_rt import RTStream


class Values(list):
    """Takes the place of mne-rt's LSL sender, so that sending costs it nothing."""

    def push(self, names, values):
        self.append((time.perf_counter(), values[0]))


stream, folder, seconds, *more = sys.argv[1:]
settings = dict(zip(("winsize", "signal_smoothing"), map(float, more), strict=False))
values, session = Values(), RTStream("bench", "01", folder, None, save_nf_signal=False)
session.connect_to_lsl(stream_name=stream)
session.record_main(
    float(seconds),
    picks=["Cz"],
    modality_params={"sensor_power": {"frange": [12, 15]}},
    show_raw_signal=False,
    show_nf_signal=False,
    lsl_sender=values,
    **settings,
)
np.savetxt(Path(folder) / "values.txt", values)
