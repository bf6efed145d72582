format: 1
name: SMR up, theta down
summary: Three games run while the sensorimotor rhythm is high and theta is low.
source: Zhao et al. 2009

parameters:
  baseline: {default: 3 min, help: Rest with open eyes that sets the thresholds.}
  blocks: {default: 2, help: Rounds of the three games.}
  trial: {default: 5 min, help: Length of each game.}
  rest: {default: 30 s, rare: true, help: Rest between games.}
  site: {default: C4, kind: site, help: "An electrode, a difference such as C4-A2, or a sum such as C3+C4."}
  reference: {default: A2, help: "If the source lacks it, its own reference is used, unless that is known to be on the scalp."}
  band: {default: [12, 15], kind: band, help: "The reward band, in Hz."}
  more_bands: {default: [], kind: bands, help: Further reward bands.}
  inhibits: {default: [4-9], kind: bands, help: "Bands that must stay low, such as 2-6, 22-36; or none."}
  smr_percentile: {default: 40, help: At level 1 SMR must be above this percentile of the baseline.}
  theta_percentile: {default: 80, help: Each inhibit must be below this percentile of the baseline.}
  highest_level: {default: 10, rare: true, help: Each level adds 5 to the SMR percentile. 1 keeps it fixed.}
  sound: {default: music, choices: [music, beep, tone, none], help: What is heard.}
  mains: {default: auto, choices: [auto, "50", "60", "off"], rare: true, help: Mains frequency in Hz.}

update: 100 ms
filters: {notch: $mains}

signals:
  motor: {site: $site, reference: $reference}

features:
  smr: {band_power: motor, band: $band, window: 1 s}
  more: {band_power: motor, bands: $more_bands, window: 1 s}
  inhibit: {band_power: motor, bands: $inhibits, window: 1 s}
  ratio: {formula: smr / theta, needs: [smr, theta]}

reward:
  - {feature: smr, above: {baseline_percentile: $smr_percentile + 5 * (level - 1)}}
  - {feature: more, above: {baseline_percentile: $smr_percentile + 5 * (level - 1)}}
  - {feature: inhibit, below: {baseline_percentile: $theta_percentile}}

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
