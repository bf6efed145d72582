format: 1
name: Gamma up
summary: Rewards 36-44 Hz at the back of the head, with the frequencies of muscle held low.
source: After the design of Keizer and colleagues' gamma training, and not checked against its paper.

parameters:
  baseline: {default: 2 min, help: Rest before the training.}
  blocks: {default: 6, help: Training periods.}
  trial: {default: 5 min, help: Length of each period.}
  sites: {default: [O1, Oz, O2], help: Those present are averaged.}

signals:
  back: {sites: $sites}

features:
  gamma: {band_power: back, band: [36, 44], window: 1 s}
  # Muscle raises 36-44 Hz too, and must not earn reward.
  muscle: {band_power: back, band: [64, 78], window: 1 s}

reward:
  - {feature: gamma, above: {share: 60%, window: 30 s}}
  - {feature: muscle, below: {baseline_percentile: 95}}

schedule:
  - instruction: {text: "First, rest with your eyes open and look at the cross."}
  - baseline: {duration: $baseline}
  - instruction: {text: "Try to hear as many tones as you can. Keep your jaw and neck loose."}
  - repeat: $blocks
    steps:
      - trial: {duration: $trial, screen: bar, sound: beep}
    between:
      - rest: {duration: 20 s, screen: progress, text: Have a rest.}
  - end: {screen: progress, text: "Finished. Thank you!"}
