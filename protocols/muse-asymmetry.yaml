format: 1
name: Muse, frontal asymmetry
summary: Reward while alpha on the right of the forehead (AF8) gains on the left (AF7).
source: A common use of this headband, and a starting point for the clinician to confirm.
caution: >-
  Studies of asymmetry use F3 and F4. A Muse's AF7 and AF8 lie close to its reference and to the
  eyes, so their alpha is small and follows the headband's fit. The baseline sets the threshold.

parameters:
  baseline: {default: 1 min, help: Rest with open eyes before the training.}
  blocks: {default: 5, help: Training periods.}
  trial: {default: 3 min, help: Length of each period.}
  rest: {default: 20 s, rare: true, help: Rest between the periods.}
  intro: {default: self-paced, rare: true, help: How long each instruction stays up.}
  screen: {default: garden, choices: [flight, garden, mosaic, bar, video], help: What is shown.}
  video: {default: "", file: true, help: The film for the video screen.}
  sound: {default: music, choices: [music, beep, tone, none], help: What is heard.}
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
  left: {site: AF7}
  right: {site: AF8}
  both: {sites: [AF7, AF8]}

features:
  alpha_left: {envelope: left, band: [8, 13], response: $response}
  alpha_right: {envelope: right, band: [8, 13], response: $response}
  asymmetry: {formula: (alpha_right - alpha_left) / (alpha_right + alpha_left)}
  inhibit: {envelope: both, bands: $inhibits, response: $response}

reward:
  - {feature: asymmetry, above: {share: $reward_share}, hysteresis: $hysteresis}
  - {feature: inhibit, below: {share: $inhibit_share}, hysteresis: $hysteresis}

tasks:
  train: {span: [-0.5, 0.5], refractory: 500 ms}

schedule:
  - instruction: {duration: $intro, text: "First, rest with your eyes open and look at the cross."}
  - baseline: {duration: $baseline}
  - instruction: {duration: $intro, text: "Find out which thoughts and feelings earn points, and stay with them."}
  - repeat: $blocks
    steps:
      - trial: {duration: $trial, screen: $screen, sound: $sound}
    between:
      - rest: {duration: $rest, screen: progress, text: Have a rest.}
  - end: {screen: progress, text: "Finished. Thank you!"}
