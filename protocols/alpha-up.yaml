format: 1
name: Alpha up
summary: Raise a bar with the alpha rhythm at the back of the head. The target follows success.
source: Özdenizci et al., parieto-occipital alpha training before a motor task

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
  mains: {default: auto, choices: [auto, "50", "60", "off"], help: Mains frequency in Hz.}

update: 100 ms
filters: {notch: $mains}
# A blink hardly reaches the back of the head, so it need not cost the whole 2 s window.
artifacts: {blink_hold: 500 ms}

signals:
  back: {sites: $sites, weights: $weights, fit: $fit, reference: average, average_from: $average_from}

features:
  power: {band_power: back, band: [8, 14], window: 2 s}
  alpha: {formula: log(power), unit: ln µV²}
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
