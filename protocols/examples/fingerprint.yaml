format: 1
name: An EEG fingerprint
summary: Rewards a low weighted sum of ten bands at Pz over the last 12 s.
source: After the design of the amygdala electrical fingerprint, and not checked against its paper.

parameters:
  baseline: {default: 3 min, help: Rest before the training.}
  blocks: {default: 5, help: Training periods.}
  trial: {default: 2 min, help: Length of each period.}

caution: The weights here are made up, and say nothing about the amygdala. Put in your lab's own.
update: 250 ms

signals:
  pz: {site: Pz}

features:
  power1: {band_power: pz, band: [1, 2], window: 1 s}
  power2: {band_power: pz, band: [2, 4], window: 1 s}
  power3: {band_power: pz, band: [4, 6], window: 1 s}
  power4: {band_power: pz, band: [6, 8], window: 1 s}
  power5: {band_power: pz, band: [8, 12], window: 1 s}
  power6: {band_power: pz, band: [12, 16], window: 1 s}
  power7: {band_power: pz, band: [16, 20], window: 1 s}
  power8: {band_power: pz, band: [20, 25], window: 1 s}
  power9: {band_power: pz, band: [25, 31], window: 1 s}
  power10: {band_power: pz, band: [31, 40], window: 1 s}
  ln1: {formula: log(power1)}
  ln2: {formula: log(power2)}
  ln3: {formula: log(power3)}
  ln4: {formula: log(power4)}
  ln5: {formula: log(power5)}
  ln6: {formula: log(power6)}
  ln7: {formula: log(power7)}
  ln8: {formula: log(power8)}
  ln9: {formula: log(power9)}
  ln10: {formula: log(power10)}
  # Each list runs from the present back to 11 s ago. These weights are placeholders.
  part1: {weighted_past: ln1, step: 1 s, weights: [0, 0, 0, 0.1, 0.2, 0.2, 0.1, 0, 0, 0, 0, 0]}
  part2: {weighted_past: ln2, step: 1 s, weights: [0, 0, 0.1, 0.2, 0.3, 0.3, 0.2, 0.1, 0, 0, 0, 0]}
  part3: {weighted_past: ln3, step: 1 s, weights: [0, 0, 0.1, 0.3, 0.4, 0.4, 0.3, 0.1, 0, 0, 0, 0]}
  part4: {weighted_past: ln4, step: 1 s, weights: [0, 0, 0, 0.1, 0.2, 0.3, 0.2, 0.1, 0.1, 0, 0, 0]}
  part5: {weighted_past: ln5, step: 1 s, weights: [0, 0, -0.1, -0.3, -0.5, -0.5, -0.4, -0.2, -0.1, 0, 0, 0]}
  part6: {weighted_past: ln6, step: 1 s, weights: [0, 0, 0, -0.1, -0.2, -0.2, -0.1, 0, 0, 0, 0, 0]}
  part7: {weighted_past: ln7, step: 1 s, weights: [0, 0, 0, 0, 0.1, 0.1, 0.1, 0, 0, 0, 0, 0]}
  part8: {weighted_past: ln8, step: 1 s, weights: [0, 0, 0, 0.1, 0.1, 0.1, 0, 0, 0, 0, 0, 0]}
  part9: {weighted_past: ln9, step: 1 s, weights: [0, 0, 0, 0, 0, 0.1, 0.1, 0.1, 0, 0, 0, 0]}
  part10: {weighted_past: ln10, step: 1 s, weights: [0, 0, 0, 0, 0, 0, 0.1, 0.1, 0.1, 0, 0, 0]}
  fingerprint: {formula: part1 + part2 + part3 + part4 + part5 + part6 + part7 + part8 + part9 + part10}
  calm: {formula: -z(fingerprint), unit: SD}

reward:
  - {feature: calm, above: 0}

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
