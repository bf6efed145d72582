format: 1
name: Frontal-midline theta
summary: Rewards power within 1 Hz of the person's own theta peak at Fz.
source: After the design of frontal-midline theta training, and not checked against its paper.

parameters:
  baseline: {default: 5 min, help: Rest before the training.}
  blocks: {default: 6, help: Training periods.}
  trial: {default: 5 min, help: Length of each period.}
  theta_band:
    default: [5, 7]
    kind: band
    personal: true
    help: "The person's theta peak ± 1 Hz, found beforehand in a task EEG."
  site: {default: Fz, kind: site, help: "An electrode, a difference or a sum."}

signals:
  front: {site: $site, reference: [A1, A2]}

features:
  theta: {band_power: front, band: $theta_band, edges: exact, window: 2 s}
  height: {formula: z(theta), unit: SD}

reward:
  - {feature: height, above: 0}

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
