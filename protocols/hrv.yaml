format: 1
name: Heart-rate variability
summary: Slow, paced breathing, with reward while the heart rate swings with the breath.
source: A clinic convention, and a starting point for the clinician to confirm.
caution: >-
  Needs an ECG or a pulse sensor. Stop if the participant feels dizzy. The measures mean nothing
  with a cardiac pacemaker or an irregular heart rhythm, and this is no test of the heart.

parameters:
  baseline: {default: 2 min, help: Rest with free breathing before the training. At least 35 s.}
  blocks: {default: 4, help: Training periods.}
  trial: {default: 5 min, help: Length of each period.}
  breathing: {default: 6, help: Breaths a minute. The resonance assessment finds a person's best.}
  sensor: {default: ecg, choices: [ecg, ppg], help: "An ECG, or a pulse sensor (ppg)."}
  goal: {default: 2, help: "The swing that earns reward, as a multiple of the baseline's."}
  sound: {default: pacer, choices: [pacer, beep, none], help: What is heard.}
  mains: {default: auto, choices: [auto, "50", "60", "off"], help: Mains frequency in Hz.}

update: 50 ms
filters: {notch: $mains}
# These limits are made for EEG. Bad beats are left out by the heart's own features.
artifacts: {blink: "off", muscle: "off", movement: "off", pop: "off"}

signals:
  heart: {type: $sensor}

features:
  pulse: {heart_rate: heart}
  rmssd: {rmssd: heart, window: 28 s}
  power: {heart_power: heart, breathing: $breathing, window: 28 s}
  # From the shortest beat interval to the longest, for a smooth swing of that power.
  swing: {formula: sqrt(8 * power), unit: ms}

reward:
  - {feature: swing, above: $goal * baseline_mean(swing)}

tasks:
  train: {refractory: 2 s}

schedule:
  - instruction: {text: "First, rest and breathe as you usually do."}
  - baseline: {duration: $baseline}
  - instruction: {text: "Breathe in as the circle grows and out as it shrinks, gently and not deeply."}
  - repeat: $blocks
    steps:
      - trial: {duration: $trial, screen: pacer, sound: $sound, pace: $breathing}
    between:
      - rest: {duration: 30 s, screen: progress, text: Breathe as you like.}
  - end: {screen: progress, text: "Finished. Thank you!"}
