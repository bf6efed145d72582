format: 1
name: Peak alpha frequency
summary: Rewards a faster alpha rhythm at the back of the head.
source: After the design of peak-alpha-frequency training, and not checked against its paper.

parameters:
  baseline: {default: 3 min, help: Rest before the training.}
  blocks: {default: 6, help: Training periods.}
  trial: {default: 4 min, help: Length of each period.}
  site: {default: Pz, kind: site, help: "An electrode, a difference or a sum."}

signals:
  back: {site: $site}

features:
  peak: {measure: alpha_peak, of: back, window: 4 s, every: 200 ms, rate: 100, unit: Hz}

reward:
  - {feature: peak, above: {baseline_percentile: 50}}

tasks:
  raise: {span: [7, 14]}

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
