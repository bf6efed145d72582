format: 1
name: Imagined imitation, lateral
summary: The colour video in shorter trials, with both hemispheres weighted from the first level.
source: The changes that the authors of the imagined-imitation study advise.

parameters:
  baseline: {default: 15 s, help: Counting in silence at the cross. Power is judged against it.}
  blocks: {default: 3, help: Blocks with feedback.}
  trials: {default: 15, help: Trials in each block.}
  trial: {default: 30 s, help: Length of a trial.}
  transfer_trials: {default: 10, help: "Closing trials with closed eyes and no feedback; 0 for none."}
  hand: {default: right, choices: [right, left], help: Left mirrors the sensors and the video.}
  video: {default: "", file: true, help: A video to use instead of the shipped handshake.}
  introduction:
    default: ""
    file: true
    help: A film that introduces the task. The study showed one of 2 min at the first visit.
  reference: {default: [M1, M2], help: "If the source lacks them, its own reference is used, unless that is known to be on the scalp."}
  remove_blinks: {default: true, help: "Learn the blinks first, and remove them during training."}
  blink_threshold: {default: 360, help: The size of a blink in µV. Lowered if too few reach it.}
  patience: {default: 3, help: Trials in a row at level 1 before it may drop to 0.}
  mains: {default: auto, choices: [auto, "50", "60", "off"], help: Mains frequency in Hz.}

update: 100 ms
hand: $hand
filters: {highpass: 1, lowpass: 100, notch: $mains}
display: {video: $video}

signals:
  C3: {site: C3, reference: $reference}
  CP3: {site: CP3, reference: $reference}
  C4: {site: C4, reference: $reference}
  CP4: {site: CP4, reference: $reference}
  flexor: {type: emg, number: 1}
  extensor: {type: emg, number: 2}

features:
  mu_c3: {band_power: C3, band: [7.5, 14.5], edges: bins, window: 500 ms, every: 500 ms}
  mu_cp3: {band_power: CP3, band: [7.5, 14.5], edges: bins, window: 500 ms, every: 500 ms}
  mu_c4: {band_power: C4, band: [7.5, 14.5], edges: bins, window: 500 ms, every: 500 ms}
  mu_cp4: {band_power: CP4, band: [7.5, 14.5], edges: bins, window: 500 ms, every: 500 ms}
  # The log is taken per sensor, and then the mean of the last six segments.
  contralateral:
    formula: log2(mu_c3 / baseline_mean(mu_c3)) + log2(mu_cp3 / baseline_mean(mu_cp3))
    smooth: 3 s
  ipsilateral:
    formula: log2(mu_c4 / baseline_mean(mu_c4)) + log2(mu_cp4 / baseline_mean(mu_cp4))
    smooth: 3 s
  score: {formula: ipsilateral - contralateral}
  emg_flexor: {rectified: flexor, window: 500 ms, every: 500 ms}
  emg_extensor: {rectified: extensor, window: 500 ms, every: 500 ms}
  emg: {formula: "mean(emg_flexor, emg_extensor)", unit: µV}

tasks:
  colour:
    kind: ladder
    score: score
    upper: upper
    lower: lower
    steps: 6
    every: 500 ms
    hold: 2 s
    gate: emg > baseline_mean(emg) + 2 * baseline_sd(emg)

difficulty:
  start: 1
  min: -1
  after: trial
  measure: value
  last: 15 s
  up_above: 4
  down_below: 2
  patience: {1: $patience}
  sounds: true
  table:
    - {level: -1, lower: 2 * level - 6, upper: 2 * level - 2}

schedule:
  - when: $remove_blinks
    calibration:
      duration: 20 s
      learn: blinks
      blink_threshold: $blink_threshold
      text: Please blink about once every two seconds.
  - instruction: {text: "Look at the cross, and count down in silence from 100 by threes."}
  - baseline: {duration: $baseline}
  - instruction:
      film: $introduction
      text: >-
        Imagine that the hand in the film is yours. Feel each movement, but keep still.
        Try to bring colour into the picture.
  - repeat: $blocks
    steps:
      - repeat: $trials
        steps:
          - trial: {duration: $trial, screen: video}
          - rest: {duration: 10 s, screen: progress}
    between:
      - break: {screen: progress, text: "Block {block} of {blocks} is done. Take a break."}
  - when: $transfer_trials > 0
    instruction:
      text: >-
        Now close your eyes. At the rising sound, imagine the handshake. At the falling sound,
        rest. A chime will tell you when to open your eyes.
  - repeat: $transfer_trials
    one_block: true
    steps:
      - rest: {duration: [8 s, 12 s], eyes: closed}
      - trial: {duration: 20 s, eyes: closed, feedback: false, start_sound: start, end_sound: stop}
  - end: {screen: progress, start_sound: end, text: "Thank you! Your mean level was {mean_level}."}
