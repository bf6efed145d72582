"""What a BIDS dataset says about itself and its columns."""

README = """\
EEG neurofeedback sessions, exported by nfb-app (BIDS layout 1).

eeg/        the raw EEG in microvolts, unfiltered, with its channels and events
beh/        a row per update of the feedback: what was shown, and what the own EEG earned;
            absent for a session that was still blinded
scans.tsv   each recording's day, protocol and status, and whether it is simulated

Time counts recorded samples: a gap takes no time, and a BAD_gap event gives its length.
Dates, notes, paths, device names and the wording of outside markers are left out.
Subject labels are the participants' ids.
"""
TASK = "Neurofeedback training or its assessment. The events give the steps."
FEATURE = "A feature of the participant's own EEG, as defined under Processing."
PARTICIPANTS = {"group": "The study's arm, or pilot; n/a outside a study and while it is blind."}
SCANS = {
    "day": "Days since this participant's first exported session.",
    "protocol": "A hash that is the same for the same protocol and parameters.",
    "status": "finished, stopped, failed, interrupted or running.",
    "simulated": "1 if the EEG is a simulation and no person's.",
    "blinded": "1 if the feedback is withheld because the study was blind at the export.",
    "rerun": "1 if it is another protocol run over the EEG of an earlier session.",
}
EVENTS = {
    "trial_type": (
        "A step of the protocol (baseline, trial, rest, ...), paused, an outside marker, lost "
        "contact with its electrodes, BAD for a stretch to leave out, "
        "or BAD_gap with the seconds missing at that point."
    ),
    "sample": "The onset as an index into the EEG, from 0.",
}
_EARNED = {
    "value": "the control signal (bar height in baseline SDs, colour level or cursor position).",
    "level": "the difficulty.",
    "reward": "1 during reward.",
    "success": "1 or 0 once the trial is decided.",
}
FEEDBACK = {
    "time": "Seconds of EEG recorded so far.",
    "sample": "Samples of EEG recorded so far.",
    "phase": "The kind of step.",
    "block": "From 1; 0 outside the blocks.",
    "trial": "From 1 within its block; 0 outside trials.",
    **{name: f"As shown: {text}" for name, text in _EARNED.items()},
    "target": "As shown: the value to reach.",
    "points": "As shown: the points so far.",
    **{f"own_{name}": f"As earned by the own EEG: {text}" for name, text in _EARNED.items()},
    "artifact": "1 during an artifact in the own EEG.",
    "artifacts": "The kinds of those artifacts.",
    "lost_contact": "1 while an electrode carried no EEG, from where that began, unnoticed.",
}
