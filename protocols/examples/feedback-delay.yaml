format: 1
name: Alpha with an added delay
summary: The amplitude of alpha at P4, shown 0, 250 or 500 ms later than it could be.
source: After the design of Belinskaia and colleagues' study of feedback delay, and not checked against its paper.

parameters:
  baseline: {default: 2 min, help: Rest before the training.}
  blocks: {default: 15, help: Training periods.}
  trial: {default: 2 min, help: Length of each period.}
  site: {default: P4, kind: site, help: "An electrode, a difference or a sum."}
  lag: {default: 0 ms, help: "The added delay, in steps of 25 ms."}

update: 25 ms

signals:
  back: {site: $site}

features:
  alpha: {envelope: back, band: [8, 12], delay: 100 ms}
  shown: {formula: z(alpha), lag: $lag, unit: SD}

reward:
  - {feature: shown, above: 0}

schedule:
  - instruction: {text: "First, rest with your eyes open and look at the cross."}
  - baseline: {duration: $baseline}
  - instruction: {text: "Find out what raises the bar, and stay with it."}
  - repeat: $blocks
    steps:
      - trial: {duration: $trial, screen: bar}
    between:
      - rest: {duration: 20 s, screen: progress, text: Have a rest.}
  - end: {screen: progress, text: "Finished. Thank you!"}
