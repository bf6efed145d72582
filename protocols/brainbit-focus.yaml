format: 1
name: BrainBit, focus
summary: Reward for 15-18 Hz at the temples (T3 and T4), with theta and muscle held low.
source: A common use of this headband, and a starting point for the clinician to confirm.
caution: >-
  T3 and T4 lie on the jaw's muscles, whose tension looks like beta. This is not the theta and beta
  training at Cz that studies have tested.

parameters:
  baseline: {default: 1 min, help: Rest with open eyes before the training.}
  blocks: {default: 5, help: Training periods.}
  trial: {default: 3 min, help: Length of each period.}
  rest: {default: 20 s, rare: true, help: Rest between the periods.}
  intro: {default: self-paced, rare: true, help: How long each instruction stays up.}
  screen: {default: mosaic, choices: [flight, garden, mosaic, bar, video], help: What is shown.}
  video: {default: "", file: true, help: The film for the video screen.}
  sound: {default: music, choices: [music, beep, tone, none], help: What is heard.}
  band: {default: [15, 18], kind: band, help: "The reward band, in Hz."}
  inhibits: {default: [4-7, 22-36], kind: bands, help: "Bands that must stay low, such as 2-6, 22-36; or none."}
  response:
    default: steady
    choices: [quickest, quick, balanced, steady, steadiest]
    help: Quick follows the EEG sooner. Steady flickers less.
  reward_share: {default: 60%, rare: true, help: Share of the baseline above the reward's threshold.}
  inhibit_share: {default: 85%, rare: true, help: Share of the baseline below an inhibit's threshold.}
  hysteresis: {default: 0.1, rare: true, help: "By how much a band must pass its threshold, in baseline SDs."}
  mains: {default: auto, choices: [auto, "50", "60", "off"], rare: true, help: Mains frequency in Hz.}

update: 50 ms
filters: {notch: $mains}
display: {video: $video}

signals:
  eeg: {sites: [T3, T4]}

features:
  beta: {envelope: eeg, band: $band, response: $response}
  inhibit: {envelope: eeg, bands: $inhibits, response: $response}

reward:
  - {feature: beta, above: {share: $reward_share}, hysteresis: $hysteresis}
  - {feature: inhibit, below: {share: $inhibit_share}, hysteresis: $hysteresis}

tasks:
  train: {refractory: 500 ms}

schedule:
  - instruction: {duration: $intro, text: "First, rest with your eyes open and look at the cross."}
  - baseline: {duration: $baseline}
  - instruction: {duration: $intro, text: "You earn points while you are still and pay close attention."}
  - repeat: $blocks
    steps:
      - trial: {duration: $trial, screen: $screen, sound: $sound}
    between:
      - rest: {duration: $rest, screen: progress, text: Have a rest.}
  - end: {screen: progress, text: "Finished. Thank you!"}
