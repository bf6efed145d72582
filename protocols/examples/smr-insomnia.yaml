format: 1
name: SMR for insomnia
summary: Rewards a rise of 12-15 Hz at C3 over the three seconds before each trial.
source: After the design of Schabus and colleagues' SMR training for insomnia, and not checked against its paper.

parameters:
  baseline: {default: 2 min, help: Rest before the training.}
  blocks: {default: 8, help: Number of blocks.}
  trial: {default: 10 s, help: Length of each trial.}
  trials: {default: 20, help: Trials in each block.}
  site: {default: C3, kind: site, help: "An electrode, a difference or a sum."}
  band: {default: [12, 15], kind: band, help: "The band in Hz. A control visit trains another."}

update: 50 ms

signals:
  motor: {site: $site, reference: [A1, A2]}

features:
  amplitude: {envelope: motor, band: $band}
  before: {formula: amplitude, smooth: 3 s, unit: µV peak}
  rise: {formula: amplitude / at_start(before)}

reward:
  - {feature: rise, above: level}

tasks:
  raise: {hold: 250 ms, success: 50 ms, span: [0, 4]}

difficulty: {start: 1.5, step: 0.1, min: 1, after: block, up_above: 80%, down_below: 50%}

schedule:
  - instruction: {text: "First, rest with your eyes open and look at the cross."}
  - baseline: {duration: $baseline}
  - instruction: {text: "Relax, and let the bar rise to the line."}
  - repeat: $blocks
    steps:
      - repeat: $trials
        steps:
          - rest: {duration: 3 s, screen: fixation}
          - trial: {duration: $trial, screen: bar}
    between:
      - break: {screen: progress, text: "Block {block} of {blocks} is done. Take a break."}
  - end: {screen: progress, text: "Finished. Thank you!"}
