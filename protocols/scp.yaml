format: 1
name: Slow cortical potentials
summary: Shift the slow potential at the top of the head, up or down as the line asks.
source: A clinic convention, and a starting point for the clinician to confirm.
caution: This needs a DC-coupled amplifier with its high-pass filter off, and an eye channel.

parameters:
  baseline: {default: 30 s, help: Rest with open eyes before the training.}
  blocks: {default: 4, help: Number of blocks.}
  trials: {default: 20, help: Trials with feedback in each block.}
  transfer_trials: {default: 6, help: Trials without feedback at the end of each block.}
  trial: {default: 8 s, help: Length of a trial.}
  site: {default: Cz, kind: site, help: "An electrode, a difference such as C4-A2, or a sum such as C3+C4."}
  reference: {default: [M1, M2], help: "If the source lacks them, its own reference is used, unless that is known to be on the scalp."}
  start: {default: 8, help: "The first target, in µV."}
  remove_blinks: {default: true, rare: true, help: "Learn the eyes' pattern first, and remove it."}
  mains: {default: auto, choices: [auto, "50", "60", "off"], rare: true, help: Mains frequency in Hz.}

update: 100 ms
filters: {highpass: "off", lowpass: 30, notch: $mains}

signals:
  eeg: {site: $site, reference: $reference}

features:
  resting: {potential: eeg, window: 2 s}
  potential: {potential: eeg, window: 500 ms}
  # Negative is up, by the field's convention. `cue` is 1 for a negative shift, -1 for a positive.
  negativity: {formula: at_start(resting) - potential, unit: µV}
  shift: {formula: cue * negativity, unit: µV}

reward:
  - {feature: shift, above: level}

tasks:
  shift: {value: negativity, target: cue * level, span: [-40, 40], success: 2 s}

difficulty: {start: $start, step: 1, min: 2, max: 35, after: block, up_above: 70%, down_below: 40%}

schedule:
  - when: $remove_blinks
    calibration: {duration: 20 s, learn: blinks, text: Please blink about once every two seconds.}
  - instruction: {text: "First, rest with your eyes open and look at the cross."}
  - baseline: {duration: $baseline}
  - instruction:
      text: >-
        Move the bar past the line, upward or downward. Keep your eyes and your breath calm.
        In some trials the bar is hidden: do just the same.
  - repeat: $blocks
    steps:
      - repeat: $trials
        steps:
          - rest: {duration: [3 s, 4 s], screen: fixation}
          - trial: {duration: $trial, screen: bar}
      - repeat: $transfer_trials
        steps:
          - rest: {duration: [3 s, 4 s], screen: fixation}
          - trial: {duration: $trial, screen: bar, feedback: false}
    between:
      - break: {screen: progress, text: "Block {block} of {blocks} is done. Take a break."}
  - end: {screen: progress, text: "Finished. Thank you!"}
