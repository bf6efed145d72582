format: 1
name: Alpha down
summary: Rewards a low amplitude of 8-12 Hz at Pz.
source: After the design of Ros and colleagues' alpha desynchronisation, and not checked against its paper.

parameters:
  baseline: {default: 3 min, help: Rest before the training.}
  blocks: {default: 10, help: Training periods.}
  trial: {default: 3 min, help: Length of each period.}
  site: {default: Pz, kind: site, help: "An electrode, a difference or a sum."}

signals:
  back: {site: $site, reference: [A1, A2]}

features:
  alpha: {envelope: back, band: [8, 12], smooth: 500 ms}

reward:
  - {feature: alpha, below: {share: 60%, mode: baseline}}

schedule:
  - instruction: {text: "First, rest with your eyes open and look at the cross."}
  - baseline: {duration: $baseline}
  - instruction: {text: "Find out what keeps the flight going, and stay with it."}
  - repeat: $blocks
    steps:
      - trial: {duration: $trial, screen: flight, sound: beep}
    between:
      - rest: {duration: 20 s, screen: progress, text: Have a rest.}
  - end: {screen: progress, text: "Finished. Thank you!"}
