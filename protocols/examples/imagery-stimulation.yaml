format: 1
name: Imagery with muscle stimulation
summary: An imagined hand movement that lowers the mu rhythm for long enough triggers a stimulator.
source: After the design of motor imagery with functional electrical stimulation, and not checked against its paper.

parameters:
  baseline: {default: 1 min, help: Rest before the training.}
  blocks: {default: 4, help: Number of blocks.}
  trial: {default: 6 s, help: Length of each trial.}
  trials: {default: 15, help: Trials in each block.}
  hand: {default: right, choices: [right, left], help: The hand that is imagined.}

caution: Nothing is sent unless the operator names a port. No stimulator has been tried with it.
update: 50 ms
hand: $hand

signals:
  motor: {site: C3, laplacian: [F3, Cz, P3, T7]}

features:
  mu: {band_power: motor, band: [8, 13], window: 1 s}
  drop: {formula: 100 * (1 - mu / baseline_mean(mu)), unit: "%"}

reward:
  - {feature: drop, above: 40}

tasks:
  imagine: {hold: 250 ms, success: 1 s, span: [0, 100]}

outputs:
  - {event: success, serial: 1}
  - {event: success, marker: stimulate}

schedule:
  - instruction: {text: "First, rest with your eyes open and look at the cross."}
  - baseline: {duration: $baseline}
  - instruction: {text: "While the bar shows, imagine opening your hand. Feel it, but keep still."}
  - repeat: $blocks
    steps:
      - repeat: $trials
        steps:
          - rest: {duration: [4 s, 6 s], screen: fixation}
          - trial: {duration: $trial, screen: bar}
    between:
      - break: {screen: progress, text: "Block {block} of {blocks} is done. Take a break."}
  - end: {screen: progress, text: "Finished. Thank you!"}
