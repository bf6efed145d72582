format: 1
name: Entropy up
summary: Three games run while the EEG is more irregular than at rest.
source: Proposed, but not tried, by Zhao et al. 2009
caution: No study has tested training of entropy.

parameters:
  baseline: {default: 3 min, help: Rest with open eyes that sets the thresholds.}
  blocks: {default: 2, help: Rounds of the three games.}
  trial: {default: 5 min, help: Length of each game.}
  rest: {default: 30 s, rare: true, help: Rest between games.}
  site: {default: C4, kind: site, help: "An electrode, a difference such as C4-A2, or a sum such as C3+C4."}
  reference: {default: A2, help: "If the source lacks it, its own reference is used, unless that is known to be on the scalp."}
  measure:
    default: approximate_entropy
    choices:
      - approximate_entropy
      - sample_entropy
      - multiscale_entropy
      - weighted_multiscale_entropy
      - lempel_ziv
    help: The measure of irregularity. The multiscale ones need a window of 20 s or more.
  window: {default: 4 s, help: How much EEG each value covers.}
  highest_level: {default: 10, rare: true, help: Each level adds 5 to the percentile. 1 keeps it fixed.}
  sound: {default: music, choices: [music, beep, tone, none], help: What is heard.}
  mains: {default: auto, choices: [auto, "50", "60", "off"], rare: true, help: Mains frequency in Hz.}

update: 100 ms
filters: {highpass: 1, lowpass: 40, notch: $mains}

signals:
  motor: {site: $site, reference: $reference}

features:
  entropy: {measure: $measure, of: motor, window: $window, every: 200 ms, rate: 128}
  muscle: {band_power: motor, band: [30, 45], window: 1 s}

reward:
  - {feature: entropy, above: {baseline_percentile: 50 + 5 * (level - 1)}}
  # Muscle raises entropy too, and must not pay.
  - {feature: muscle, below: 3 * baseline_mean(muscle)}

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
  - instruction: {text: "Stay still and alert, with a loose jaw. Keep the games going."}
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
