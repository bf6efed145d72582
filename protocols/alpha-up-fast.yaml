format: 1
name: Alpha up, fast
summary: The alpha bar with a fast amplitude estimator, so that it answers almost at once.
source: The schedule of Özdenizci et al., with an estimator after Smetanin et al.

parameters:
  baseline: {default: 5 min, help: Rest with open eyes that sets the mean and SD.}
  blocks: {default: 8, help: Number of blocks.}
  trials: {default: 15, help: Trials in each block.}
  trial: {default: 15 s, help: Length of a trial. It always runs to its end.}
  block_rest: {default: 1 min, help: Rest between blocks.}
  intro: {default: self-paced, help: How long each instruction stays up.}
  sites: {default: [P3, Pz, P4, PO3, POz, PO4, O1, Oz, O2], help: Those present are averaged.}
  weights: {default: "", file: true, help: A file of sites and weights to use instead.}
  fit: {default: null, help: "A band such as 8-14, to fit the weights to the baseline."}
  average_from: {default: 19, help: Fewest EEG channels for the common average reference.}
  lowest_target: {default: 0.2, help: "The target never falls below this, in baseline SDs."}
  delay: {default: 100 ms, help: The estimator's delay. Longer is more exact.}
  mains: {default: auto, choices: [auto, "50", "60", "off"], help: Mains frequency in Hz.}

update: 40 ms
filters: {notch: $mains}

signals:
  back: {sites: $sites, weights: $weights, fit: $fit, reference: average, average_from: $average_from}

features:
  alpha: {envelope: back, band: [8, 14], delay: $delay}
  height: {formula: z(alpha), unit: SD}

reward:
  - {feature: height, above: level}

tasks:
  raise: {success: 2 s, span: [0, 5]}

difficulty:
  start: 1
  step: 0.2
  min: $lowest_target
  after: block
  measure: success
  up_above: 70%
  down_below: 60%

schedule:
  - instruction: {duration: $intro, text: "First, rest with your eyes open and look at the cross."}
  - baseline: {duration: $baseline}
  - instruction:
      duration: $intro
      text: Now let the bar rise to the line, and keep it there. Stay relaxed, with your eyes open.
  - repeat: $blocks
    steps:
      - repeat: $trials
        steps:
          - rest: {duration: [4.5 s, 5.5 s], screen: fixation}
          - trial: {duration: $trial, screen: bar}
    between:
      - rest: {duration: $block_rest, screen: progress, text: "Block {block} of {blocks} is done. Have a rest."}
  - end: {screen: progress, text: "Finished. Thank you!"}
