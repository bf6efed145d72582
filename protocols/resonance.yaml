format: 1
name: Resonance assessment
summary: Paces five slow breathing rates, and reports the one at which the heart rate swings most.
source: The usual assessment before heart-rate variability training.
caution: >-
  Needs an ECG or a pulse sensor. Watch that the participant follows the pacer, since breathing is
  not measured. Stop if they feel dizzy. The result means nothing with a cardiac pacemaker or an
  irregular heart rhythm.

parameters:
  baseline: {default: 1 min, help: Rest with free breathing first.}
  trial: {default: 2 min, help: Length of each breathing rate. At least 1 min gives a result.}
  rest: {default: 30 s, help: Free breathing between two rates.}
  sensor: {default: ecg, choices: [ecg, ppg], help: "An ECG, or a pulse sensor (ppg)."}
  sound: {default: pacer, choices: [pacer, none], help: What is heard.}
  mains: {default: auto, choices: [auto, "50", "60", "off"], help: Mains frequency in Hz.}

update: 50 ms
filters: {notch: $mains}
# These limits are made for EEG. Bad beats are left out by the heart's own features.
artifacts: {blink: "off", muscle: "off", movement: "off", pop: "off"}

signals:
  heart: {type: $sensor}

features:
  pulse: {heart_rate: heart}

schedule:
  - instruction: {text: "First, rest and breathe as you usually do."}
  - baseline: {duration: $baseline}
  - instruction: {text: "Breathe in as the circle grows and out as it shrinks, gently and not deeply."}
  - record: {duration: $trial, screen: pacer, sound: $sound, pace: 6.5, label: paced 6.5}
  - rest: {duration: $rest, text: Breathe as you like.}
  - record: {duration: $trial, screen: pacer, sound: $sound, pace: 6, label: paced 6}
  - rest: {duration: $rest, text: Breathe as you like.}
  - record: {duration: $trial, screen: pacer, sound: $sound, pace: 5.5, label: paced 5.5}
  - rest: {duration: $rest, text: Breathe as you like.}
  - record: {duration: $trial, screen: pacer, sound: $sound, pace: 5, label: paced 5}
  - rest: {duration: $rest, text: Breathe as you like.}
  - record: {duration: $trial, screen: pacer, sound: $sound, pace: 4.5, label: paced 4.5}
  - end: {start_sound: end, text: "Finished. Thank you!"}
