format: 1
name: Slow cortical potentials with a cue ratio
summary: Cued negative and positive shifts at Cz, in a ratio that can change from visit to visit.
source: After the design of Strehl and colleagues' training of slow cortical potentials, and not checked against its paper.

parameters:
  baseline: {default: 30 s, help: Rest before the training.}
  blocks: {default: 4, help: Number of blocks.}
  trial: {default: 8 s, help: Length of each trial.}
  trials: {default: 30, help: Trials in each block.}
  ratio: {default: "50:50", help: "Trials upward to trials downward. Later visits use 80:20."}
  transfer_trials: {default: 10, help: Trials without feedback at the end of each block.}

filters: {highpass: "off", lowpass: 30}
cues: {ratio: $ratio}

signals:
  eeg: {site: Cz, reference: [M1, M2]}

features:
  resting: {potential: eeg, window: 2 s}
  potential: {potential: eeg, window: 500 ms}
  negativity: {formula: at_start(resting) - potential, unit: µV}
  shift: {formula: cue * negativity, unit: µV}

reward:
  - {feature: shift, above: 8}

tasks:
  shift: {value: negativity, target: 8 * cue, span: [-40, 40], success: 2 s}

schedule:
  - calibration: {duration: 20 s, learn: blinks, text: Please blink about once every two seconds.}
  - instruction: {text: "First, rest with your eyes open and look at the cross."}
  - baseline: {duration: $baseline}
  - instruction: {text: "Move the bar past the line, upward or downward. Do the same when it is hidden."}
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
