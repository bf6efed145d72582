format: 1
name: Theta over beta for ADHD
summary: Rewards a low ratio of theta to beta power at Cz or Fz.
source: After the design of the ICAN trial of theta/beta training, and not checked against its paper.

parameters:
  baseline: {default: 2 min, help: Rest before the training.}
  blocks: {default: 5, help: Training periods.}
  trial: {default: 5 min, help: Length of each period.}
  site: {default: Cz, kind: site, help: "An electrode, a difference or a sum."}

signals:
  eeg: {site: $site, reference: [A1, A2]}

features:
  theta: {band_power: eeg, band: [4, 8], window: 1 s}
  beta: {band_power: eeg, band: [13, 21], window: 1 s}
  ratio: {formula: theta / beta, smooth: 500 ms}

reward:
  - {feature: ratio, below: {share: 60%, mode: baseline}}

schedule:
  - instruction: {text: "First, rest with your eyes open and look at the cross."}
  - baseline: {duration: $baseline}
  - instruction: {text: "You earn points while you are still and pay close attention."}
  - repeat: $blocks
    steps:
      - trial: {duration: $trial, screen: flight, sound: beep}
    between:
      - rest: {duration: 20 s, screen: progress, text: Have a rest.}
  - end: {screen: progress, text: "Finished. Thank you!"}
