format: 1
name: Phase-locked sound
summary: A click at a chosen phase of the alpha rhythm, while alpha is strong enough to have one.
source: After the design of alpha closed-loop auditory stimulation, and not checked against its paper.

parameters:
  baseline: {default: 2 min, help: Rest before the training.}
  blocks: {default: 6, help: Training periods.}
  trial: {default: 3 min, help: Length of each period.}
  site: {default: Pz, help: The electrode.}
  band: {default: [8, 12], help: In Hz.}
  angle: {default: 0, help: "In degrees: 0 is the peak, 90 falling, 180 the trough, 270 rising."}
  gap: {default: 500 ms, help: The shortest time between two clicks.}
  device_delay:
    default: 0 ms
    help: The sound device's delay plus the amplifier's. Measure it; 10 ms is 36° of alpha.

caution: The timing of the sound has not been tried on real hardware. Measure it before a study.

update: 20 ms
display: {sound_delay: $device_delay}

signals:
  eeg: {site: $site}

features:
  alpha: {envelope: eeg, band: $band, delay: 50 ms}
  alpha_phase: {phase: eeg, band: $band, cue_at: $angle, cue_gap: $gap}

reward:
  - {feature: alpha, above: {baseline_percentile: 50}}

schedule:
  - instruction: {text: "First, sit still and rest."}
  - baseline: {duration: $baseline, eyes: closed}
  - instruction: {text: "Keep your eyes closed and rest. You will hear soft clicks."}
  - repeat: $blocks
    steps:
      - trial: {duration: $trial, screen: blank, eyes: closed}
    between:
      - rest: {duration: 20 s, screen: progress, text: Have a rest., start_sound: stop}
  - end: {screen: progress, text: "Finished. Thank you!", start_sound: end}
