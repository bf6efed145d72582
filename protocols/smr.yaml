format: 1
name: SMR
summary: Reward for 12-15 Hz at the top of the head, with theta and muscle held low.
source: A clinic convention, and a starting point for the clinician to confirm.

parameters:
  baseline: {default: 2 min, help: Rest with open eyes before the training.}
  blocks: {default: 6, help: Training periods.}
  trial: {default: 3 min, help: Length of each period.}
  screen: {default: flight, choices: [flight, garden, mosaic, bar, video], help: What is shown.}
  video: {default: "", file: true, help: The film for the video screen.}
  sound: {default: beep, choices: [music, beep, tone, none], help: What is heard.}
  site: {default: Cz, help: The electrode.}
  band: {default: [12, 15], help: "The reward band, in Hz."}
  thresholds:
    default: baseline
    choices: [baseline, rolling]
    help: Set once by the baseline, or following the last 30 s.
  reward_share: {default: 60%, help: Share of time above the threshold of a reward band.}
  inhibit_share: {default: 85%, help: Share of time below the threshold of an inhibit.}
  hold: {default: 100 ms, help: How long every rule must be met before reward starts.}
  refractory: {default: 500 ms, help: The shortest time between two beeps or points.}
  delay: {default: 100 ms, help: The estimator's delay. Longer tells the bands apart better.}
  smoothing: {default: 250 ms, help: Longer is calmer and later.}
  remove_blinks: {default: false, help: "Learn the blinks first, and remove them during training."}
  mains: {default: auto, choices: [auto, "50", "60", "off"], help: Mains frequency in Hz.}

update: 50 ms
filters: {notch: $mains}
display: {video: $video}

signals:
  eeg: {site: $site}

features:
  smr: {envelope: eeg, band: $band, delay: $delay, smooth: $smoothing}
  theta: {envelope: eeg, band: [4, 7], delay: $delay, smooth: $smoothing}
  high_beta: {envelope: eeg, band: [22, 30], delay: $delay, smooth: $smoothing}

reward:
  - {feature: smr, above: {share: $reward_share, mode: $thresholds}}
  - {feature: theta, below: {share: $inhibit_share, mode: $thresholds}}
  - {feature: high_beta, below: {share: $inhibit_share, mode: $thresholds}}

tasks:
  train: {hold: $hold, refractory: $refractory}

schedule:
  - when: $remove_blinks
    calibration: {duration: 20 s, learn: blinks, text: Please blink about once every two seconds.}
  - instruction: {text: "First, rest with your eyes open and look at the cross."}
  - baseline: {duration: $baseline}
  - instruction: {text: "You earn points while you are calm, still and attentive."}
  - repeat: $blocks
    steps:
      - trial: {duration: $trial, screen: $screen, sound: $sound}
    between:
      - rest: {duration: 20 s, screen: progress, text: Have a rest.}
  - end: {screen: progress, text: "Finished. Thank you!"}
