format: 1
name: "Imagery 5: remember the picture"
summary: >-
  Two pairs of pictures share one. The participant remembers which, and steers to it by imagined
  hand movement.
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
  memory:
    kind: imagery
    game: memory
    memorise: 3 s
    show: 0 s
    result: 2 s
    speed: 0.385 - 0.025 * level
    target_size: 0.48 - 0.03 * level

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
      task: memory
      text: >-
        You will see two pairs of pictures. One picture is in both. Then imagine moving the hand
        on that picture's side.
  - repeat: $blocks
    steps:
      - repeat: $trials
        steps:
          - rest: {duration: [2 s, 3 s], screen: fixation}
          # Two pairs for 3 s each, up to 12 s to steer, 2 s of result.
          - trial: {duration: 20 s, task: memory}
    between:
      - break: {task: memory, text: Time for a short break.}

  - end: {task: memory, text: Finished. Thank you!}
