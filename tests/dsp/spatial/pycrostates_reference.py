"""Microstates as pycrostates finds them."""

import mne
import numpy as np
from pycrostates.cluster import ModKMeans
from pycrostates.preprocessing import extract_gfp_peaks
from scipy import signal

from nfb_app import read_recording
from nfb_app.dsp.spatial.regions import SITES


def resting(path, seconds):
    """The 19 sites at 250 Hz, from 2 to 20 Hz."""
    recording = read_recording(path)
    x = recording.read(0, seconds * 250)[:, [recording.info.names.index(s) for s in SITES]]
    return signal.sosfiltfilt(signal.butter(2, (2, 20), "band", fs=250, output="sos"), x, axis=0)


def clustered(x):
    """Its four maps, their explained variance and each sample's label."""
    with mne.use_log_level("error"):
        centred = x - x.mean(axis=1, keepdims=True)
        raw = mne.io.RawArray(centred.T, mne.create_info(list(SITES), 250, "eeg"))
        model = ModKMeans(4, n_init=10, random_state=0)
        model.fit(extract_gfp_peaks(raw, verbose="error"), verbose="error")
        labels = model.predict(raw, reject_edges=False, verbose="error").labels
    return model.cluster_centers_, model.GEV_, np.asarray(labels)
