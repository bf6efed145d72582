format: 1
name: BrainBit, calm
summary: Reward for alpha at the back of the head (O1 and O2), with muscle held low.
source: A common use of this headband, and a starting point for the clinician to confirm.
caution: >-
  Closing the eyes raises alpha at O1 and O2 far more than training does. See that they stay open,
  as in the baseline.

parameters:
  baseline: {default: 1 min, help: Rest with open eyes before the training.}
  blocks: {default: 5, help: Training periods.}
  trial: {default: 3 min, help: Length of each period.}
  rest: {default: 20 s, rare: true, help: Rest between the periods.}
  intro: {default: self-paced, rare: true, help: How long each instruction stays up.}
  screen: {default: garden, choices: [flight, garden, mosaic, bar, video], help: What is shown.}
  video: {default: "", file: true, help: The film for the video screen.}
  sound: {default: music, choices: [music, beep, tone, none], help: What is heard.}
  band: {default: [8, 12], kind: band, help: "The reward band, in Hz."}
  inhibits: {default: [22-36], kind: bands, help: "Bands that must stay low, such as 2-6, 22-36; or none."}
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
  eeg: {sites: [O1, O2]}

features:
  alpha: {envelope: eeg, band: $band, response: $response}
  inhibit: {envelope: eeg, bands: $inhibits, response: $response}

reward:
  - {feature: alpha, above: {share: $reward_share}, hysteresis: $hysteresis}
  - {feature: inhibit, below: {share: $inhibit_share}, hysteresis: $hysteresis}

tasks:
  train: {refractory: 500 ms}

schedule:
  - instruction: {duration: $intro, text: "First, rest with your eyes open and look at the cross."}
  - baseline: {duration: $baseline}
  - instruction: {duration: $intro, text: "You earn points while you are relaxed and awake, with a loose jaw."}
  - repeat: $blocks
    steps:
      - trial: {duration: $trial, screen: $screen, sound: $sound}
    between:
      - rest: {duration: $rest, screen: progress, text: Have a rest.}
  - end: {screen: progress, text: "Finished. Thank you!"}
