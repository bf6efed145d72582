format: 1
name: Heart-rate variability with alpha
summary: Paced breathing, with reward while both the heart's swing and alpha are raised.
source: After the design of combined heart and EEG feedback, and not checked against its paper.

parameters:
  baseline: {default: 2 min, help: Rest before the training.}
  blocks: {default: 6, help: Training periods.}
  trial: {default: 3 min, help: Length of each period.}
  breathing: {default: 6, help: Breaths a minute.}
  sensor: {default: ecg, choices: [ecg, ppg], help: "An ECG, or a pulse sensor (ppg)."}
  site: {default: Pz, help: The electrode.}

update: 50 ms

signals:
  eeg: {site: $site}
  heart: {type: $sensor}

features:
  pulse: {heart_rate: heart}
  variability: {heart_power: heart, breathing: $breathing, window: 30 s}
  alpha: {envelope: eeg, band: [8, 12], smooth: 500 ms}

reward:
  - {feature: alpha, above: {baseline_percentile: 50}}
  - {feature: variability, above: baseline_mean(variability)}

schedule:
  - instruction: {text: "First, sit still and rest."}
  - baseline: {duration: $baseline}
  - instruction: {text: "Breathe with the circle, and let your mind settle."}
  - repeat: $blocks
    steps:
      - trial: {duration: $trial, screen: pacer, sound: [pacer, beep], pace: $breathing}
    between:
      - rest: {duration: 20 s, screen: progress, text: Have a rest.}
  - end: {screen: progress, text: "Finished. Thank you!"}
