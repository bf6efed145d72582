format: 1
name: Muscle feedback as a control
summary: The trials of slow-potential training, steered by the tension of the left and right shoulder.
source: After the design of the EMG control arm in Strehl and colleagues' trial, and not checked against its paper.

parameters:
  baseline: {default: 30 s, help: Rest before the training.}
  blocks: {default: 4, help: Number of blocks.}
  trial: {default: 8 s, help: Length of each trial.}
  trials: {default: 30, help: Trials in each block.}
  ratio: {default: "50:50", help: "Trials upward to trials downward. Later visits use 80:20."}
  transfer_trials: {default: 10, help: Trials without feedback at the end of each block.}

filters: {highpass: 20}
# Muscle is what is trained here, so it must not count as an artifact.
artifacts: {muscle: "off"}
cues: {ratio: $ratio}

signals:
  left: {type: emg, number: 1}
  right: {type: emg, number: 2}

features:
  tension_left: {rectified: left, window: 500 ms}
  tension_right: {rectified: right, window: 500 ms}
  # With one EMG channel, its own tension steers.
  balance: {formula: "mean(z(tension_left), -z(tension_right))", unit: SD}
  shift: {formula: cue * balance, unit: SD}

reward:
  - {feature: shift, above: 1}

tasks:
  shift: {value: balance, target: cue, span: [-5, 5], success: 2 s}

schedule:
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
