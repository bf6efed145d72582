format: 1
name: "Imagery 4: walk the path"
summary: >-
  A person walks along a path, and imagined hand movement steers them around obstacles.
source: The motor-imagery training of older adults in Entropy 2021, 23, 1574.

parameters:
  baseline: {default: 30 s, help: "Rest with open eyes, which centres the decoder on the day's EEG."}
  blocks: {default: 4, help: Blocks. The decoder and the level are updated after each.}
  trials: {default: 10, help: Trials in a block.}
  hit_rate: {default: 80%, help: "The level rises after a block above this, and falls after one below."}
  decoder:
    default: trained
    choices: [trained, study]
    help: The trained decoder learns each participant's pattern. The study's needs no calibration.
  calibration: {default: 30, help: "Cued trials, for a participant who has no decoder yet."}
  recalibrate: {default: false, help: Replace the participant's decoder with a new calibration.}

update: 50 ms
decoder:
  kind: $decoder
  sites: [F3, F4, T7, C3, Cz, C4, T8, Pz]
  recalibrate: $recalibrate

tasks:
  cue: {kind: imagery, game: cue}
  path:
    kind: imagery
    game: path
    show: 2 s
    result: 2 s
    speed: 0.42 - 0.014 * level
    target_size: 0.93 - 0.035 * level
    obstacles: 3

difficulty: {start: 1, min: 1, max: 10, after: block, up_above: $hit_rate, down_below: $hit_rate}

schedule:
  - instruction: {text: "Sit comfortably, rest your hands and look at the cross."}
  - baseline: {duration: $baseline}

  - when: not calibrated
    instruction:
      task: cue
      text: >-
        While an arrow shows, imagine opening and closing the hand on that side. Feel the
        movement, but keep still. At the cross, rest.
  - when: not calibrated
    repeat: $calibration
    steps:
      - rest: {duration: [2.5 s, 3.5 s], task: cue}
      - calibration: {duration: 4 s, task: cue}

  - instruction:
      task: path
      text: >-
        Walk around the barriers. Imagine moving your left hand to go left, and your right hand to
        go right.
  - repeat: $blocks
    steps:
      - repeat: $trials
        steps:
          - rest: {duration: [2 s, 3 s], screen: fixation}
          # 2 s to look, 18 s of walking, 2 s of result.
          - trial: {duration: 22 s, task: path}
    between:
      - break: {task: path, text: Time for a short break.}

  - end: {task: path, text: Finished. Thank you!}
