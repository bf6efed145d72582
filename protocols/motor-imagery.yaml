format: 1
name: "Imagery: the five-visit course"
summary: >-
  Five weekly visits that move from the easiest imagery games to the hardest, with a resting
  recording before the first and after the last.
source: The motor-imagery training of older adults in Entropy 2021, 23, 1574.

parameters:
  visit: {default: 1, help: "Which visit this is. With a participant, it is filled in."}
  resting: {default: 2 min, help: Rest with closed eyes before visit 1 and after visit 5.}
  baseline: {default: 30 s, help: "Rest with open eyes, which centres the decoder on the day's EEG."}
  blocks: {default: 6, help: Blocks of each game. The decoder and the level are updated after each.}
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
  open:
    kind: imagery
    game: open
    show: 3 s
    result: 2 s
    speed: 0.385 - 0.025 * level
    target_size: 0.48 - 0.03 * level
  reach:
    kind: imagery
    game: reach
    show: 3 s
    result: 2 s
    speed: 0.385 - 0.025 * level
    target_size: 0.48 - 0.03 * level
  choose:
    kind: imagery
    game: choose
    show: 3 s
    result: 2 s
    speed: 0.385 - 0.025 * level
    target_size: 0.48 - 0.03 * level
  path:
    kind: imagery
    game: path
    show: 2 s
    result: 2 s
    speed: 0.42 - 0.014 * level
    target_size: 0.93 - 0.035 * level
    obstacles: 3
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
  - when: $visit == 1
    instruction: {text: Close your eyes and rest until you hear a sound.}
  - when: $visit == 1
    record: {duration: $resting, eyes: closed, label: pre, end_sound: stop}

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

  - when: $visit <= 2
    instruction:
      task: open
      text: >-
        To open the door, imagine moving your right hand. To open the window, imagine moving your
        left hand. Start when the arrow turns gold.
  - when: $visit <= 2
    repeat: $blocks
    steps:
      - repeat: $trials
        steps:
          - rest: {duration: [2 s, 3 s], screen: fixation}
          # 3 s to look, up to 10 s to open it, 2 s of result.
          - trial: {duration: 15 s, task: open}
    between:
      - break: {task: open, text: Time for a short break.}

  - when: $visit <= 3
    instruction:
      task: reach
      text: >-
        Take the picture to where it belongs. When its rim turns gold, imagine moving the hand on
        that side.
  - when: $visit <= 3
    repeat: $blocks
    steps:
      - repeat: $trials
        steps:
          - rest: {duration: [2 s, 3 s], screen: fixation}
          # 3 s to look, up to 10 s to steer, 2 s of result.
          - trial: {duration: 15 s, task: reach}
    between:
      - break: {task: reach, text: Time for a short break.}

  - when: $visit >= 2
    instruction:
      task: choose
      text: >-
        The picture belongs in one of the two places. When its rim turns gold, imagine moving the
        hand on that side.
  - when: $visit >= 2
    repeat: $blocks
    steps:
      - repeat: $trials
        steps:
          - rest: {duration: [2 s, 3 s], screen: fixation}
          # 3 s to look, up to 10 s to steer, 2 s of result.
          - trial: {duration: 15 s, task: choose}
    between:
      - break: {task: choose, text: Time for a short break.}

  - when: $visit >= 3
    instruction:
      task: path
      text: >-
        Walk around the barriers. Imagine moving your left hand to go left, and your right hand to
        go right.
  - when: $visit >= 3
    repeat: $blocks
    steps:
      - repeat: $trials
        steps:
          - rest: {duration: [2 s, 3 s], screen: fixation}
          # 2 s to look, 18 s of walking, 2 s of result.
          - trial: {duration: 22 s, task: path}
    between:
      - break: {task: path, text: Time for a short break.}

  - when: $visit >= 4
    instruction:
      task: memory
      text: >-
        You will see two pairs of pictures. One picture is in both. Then imagine moving the hand
        on that picture's side.
  - when: $visit >= 4
    repeat: $blocks
    steps:
      - repeat: $trials
        steps:
          - rest: {duration: [2 s, 3 s], screen: fixation}
          # Two pairs for 3 s each, up to 12 s to steer, 2 s of result.
          - trial: {duration: 20 s, task: memory}
    between:
      - break: {task: memory, text: Time for a short break.}

  - when: $visit == 5
    instruction: {text: Close your eyes and rest until you hear a sound.}
  - when: $visit == 5
    record: {duration: $resting, eyes: closed, label: post, end_sound: stop}

  # A game's closing screen shows the day's hits.
  - when: $visit <= 1
    end: {task: reach, text: Finished. Thank you!}
  - when: $visit >= 2
    end: {task: choose, text: Finished. Thank you!}
