format: 1
name: Frontal asymmetry, either way
summary: Rewards a shift of frontal alpha to the right, or in the other arm to the left.
source: After the design of frontal alpha asymmetry training, and not checked against its paper.

parameters:
  baseline: {default: 2 min, help: Rest before the training.}
  blocks: {default: 5, help: Training periods.}
  trial: {default: 5 min, help: Length of each period.}
  direction: {default: 1, choices: [1, -1], help: "1 rewards more alpha on the right, -1 on the left."}

signals:
  left: {site: F3, reference: Cz}
  right: {site: F4, reference: Cz}

features:
  alpha_left: {band_power: left, band: [8, 13], window: 1 s}
  alpha_right: {band_power: right, band: [8, 13], window: 1 s}
  asymmetry: {formula: log(alpha_right) - log(alpha_left)}
  shift: {formula: $direction * z(asymmetry), unit: SD}

reward:
  - {feature: shift, above: 0.85}

tasks:
  shift: {span: [-3, 3]}

schedule:
  - instruction: {text: "First, rest with your eyes open and look at the cross."}
  - baseline: {duration: $baseline}
  - instruction: {text: "Find out what raises the bar, and stay with it."}
  - repeat: $blocks
    steps:
      - trial: {duration: $trial, screen: bar, sound: beep}
    between:
      - rest: {duration: 20 s, screen: progress, text: Have a rest.}
  - end: {screen: progress, text: "Finished. Thank you!"}
