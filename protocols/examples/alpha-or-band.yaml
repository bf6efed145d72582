format: 1
name: Alpha, or another band
summary: Rewards alpha, or in a control arm a different 4 Hz band at each visit.
source: After the design of alpha training against random bands, and not checked against its paper.

parameters:
  baseline: {default: 2 min, help: Rest before the training.}
  blocks: {default: 6, help: Training periods.}
  trial: {default: 6 min, help: Length of each period.}
  site: {default: C3+C4, kind: site, help: "An electrode, a difference or a sum."}
  band: {default: [8, 12], kind: band, help: "The band in Hz."}

signals:
  eeg: {site: $site}

features:
  trained: {band_power: eeg, band: $band, window: 1 s}

reward:
  - {feature: trained, above: {share: 50%, mode: baseline}}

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
