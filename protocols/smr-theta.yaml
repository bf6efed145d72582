format: 1
name: SMR up, theta down
summary: Three games run while the sensorimotor rhythm is high and theta is low.
source: Zhao et al. 2009

parameters:
  baseline: {default: 3 min, help: Rest with open eyes that sets the thresholds.}
  blocks: {default: 2, help: Rounds of the three games.}
  trial: {default: 5 min, help: Length of each game.}
  rest: {default: 30 s, help: Rest between games.}
  site: {default: C4, help: The electrode.}
  reference: {default: A2, help: "If the source lacks it, its own reference is used."}
  smr_percentile: {default: 40, help: At level 1 SMR must be above this percentile of the baseline.}
  theta_percentile: {default: 80, help: Theta must be below this percentile of the baseline.}
  highest_level: {default: 10, help: Each level adds 5 to the SMR percentile. 1 keeps it fixed.}
  sound: {default: music, choices: [music, beep, tone, none], help: What is heard.}
  mains: {default: auto, choices: [auto, "50", "60", "off"], help: Mains frequency in Hz.}

update: 100 ms
filters: {notch: $mains}

signals:
  motor: {site: $site, reference: $reference}

features:
  smr: {band_power: motor, band: [12, 15], window: 1 s}
  theta: {band_power: motor, band: [4, 9], window: 1 s}
  ratio: {formula: smr / theta}

reward:
  - {feature: smr, above: {baseline_percentile: $smr_percentile + 5 * (level - 1)}}
  - {feature: theta, below: {baseline_percentile: $theta_percentile}}

difficulty:
  start: 1
  min: 1
  max: $highest_level
  after: trial
  measure: reward
  up_above: 65%
  down_below: 35%

schedule:
  - instruction: {text: "First, rest with your eyes open and look at the cross."}
  - baseline: {duration: $baseline}
  - instruction: {text: "The games run while you are calm, still and attentive. Keep them going."}
  - repeat: $blocks
    steps:
      - trial: {duration: $trial, screen: flight, sound: $sound}
      - rest: {duration: $rest, screen: progress}
      - trial: {duration: $trial, screen: garden, sound: $sound}
      - rest: {duration: $rest, screen: progress}
      - trial: {duration: $trial, screen: mosaic, sound: $sound}
    between:
      - rest: {duration: $rest, screen: progress}
  - end: {screen: progress, text: "Finished. Thank you!"}
