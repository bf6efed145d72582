format: 1
name: Microstate D
summary: Raises or lowers the share of time spent in microstate D.
source: After the design of microstate neurofeedback, and not checked against its paper.

parameters:
  baseline: {default: 2 min, help: Rest before the training.}
  blocks: {default: 6, help: Training periods.}
  trial: {default: 3 min, help: Length of each period.}
  direction: {default: 1, choices: [1, -1], help: 1 trains the share up and -1 down.}
  maps: {default: "", file: true, help: A table of maps. Without one they are found in the baseline.}

signals:
  scalp:
    sites: [Fp1, Fp2, F7, F3, Fz, F4, F8, T7, C3, Cz, C4, T8, P7, P3, Pz, P4, P8, O1, O2]

features:
  share_d: {microstate: D, of: scalp, maps: $maps, window: 2 s}
  score: {formula: $direction * z(share_d)}

reward:
  - {feature: score, above: 0.25}

tasks:
  train: {span: [-3, 3]}

schedule:
  - instruction: {text: "First, sit still and rest."}
  - baseline: {duration: $baseline}
  - instruction: {text: "Try to raise the bar."}
  - repeat: $blocks
    steps:
      - trial: {duration: $trial, screen: bar, sound: beep}
    between:
      - rest: {duration: 20 s, screen: progress, text: Have a rest.}
  - end: {screen: progress, text: "Finished. Thank you!"}
