format: 1
name: Upper alpha
summary: Reward for the 2 Hz above the participant's own alpha peak, found in the baseline.
source: A clinic convention, and a starting point for the clinician to confirm.

parameters:
  baseline: {default: 2 min, help: Rest with open eyes before the training.}
  blocks: {default: 5, help: Training periods.}
  trial: {default: 4 min, help: Length of each period.}
  rest: {default: 20 s, rare: true, help: Rest between the periods.}
  intro: {default: self-paced, rare: true, help: How long each instruction stays up.}
  screen: {default: bar, choices: screens, help: What is shown.}
  video: {default: "", file: true, help: "The film for the video screen, or a folder of films."}
  pictures: {default: "", file: true, rare: true, help: A folder of pictures for the mosaic.}
  dimming:
    default: darken
    choices: [darken, fog, narrow]
    rare: true
    help: How the dimmer hides the program beneath it.
  sound: {default: beep, choices: [music, beep, tone, none], help: What is heard.}
  site: {default: Pz, kind: site, help: "An electrode, a difference such as C4-A2, or a sum such as C3+C4."}
  response:
    default: steady
    choices: [quickest, quick, balanced, steady, steadiest]
    help: Quick follows the EEG sooner. Steady flickers less.
  thresholds:
    default: baseline
    choices: [baseline, rolling]
    rare: true
    help: Set once by the baseline, or following the last 30 s.
  reward_share: {default: 60%, rare: true, help: Share of time above the threshold of a reward band.}
  hold: {default: 0 ms, rare: true, help: How long every rule must be met before reward starts.}
  refractory: {default: 500 ms, rare: true, help: The shortest time between two beeps or points.}
  delay: {default: auto, rare: true, help: "A time here takes the place of response. Longer tells the bands apart better."}
  smoothing: {default: auto, rare: true, help: "A time here takes the place of response. Longer is calmer and later."}
  remove_blinks: {default: false, rare: true, help: "Learn the blinks first, and remove them during training."}
  hysteresis: {default: 0.1, rare: true, help: "By how much a band must pass its threshold, in baseline SDs."}
  subtract_blinks: {default: true, rare: true, help: "With an electrode near the eyes, subtract blinks so that they cost no time."}
  asr: {default: false, rare: true, help: "For training at the forehead with a cap: rebuild the EEG during artifacts. Feedback comes 250 ms later."}
  mains: {default: auto, choices: [auto, "50", "60", "off"], rare: true, help: Mains frequency in Hz.}

update: 50 ms
filters: {notch: $mains}
artifacts: {subtract_blinks: $subtract_blinks, asr: $asr}
display: {video: $video, mosaic: $pictures, dimmer: {effect: $dimming}}

signals:
  eeg: {site: $site}

features:
  upper_alpha:
    envelope: eeg
    band: [0, 2]
    relative_to: alpha_peak
    response: $response
    delay: $delay
    smooth: $smoothing

reward:
  - {feature: upper_alpha, above: {share: $reward_share, mode: $thresholds}, hysteresis: $hysteresis}

tasks:
  train: {hold: $hold, refractory: $refractory}

schedule:
  - when: $remove_blinks
    calibration: {duration: 20 s, learn: blinks, text: Please blink about once every two seconds.}
  - instruction: {duration: $intro, text: "First, rest with your eyes open and look at the cross."}
  - baseline: {duration: $baseline}
  - instruction: {duration: $intro, text: "You earn points while you are relaxed and awake, with your eyes open."}
  - repeat: $blocks
    steps:
      - trial: {duration: $trial, screen: $screen, sound: $sound}
    between:
      - rest: {duration: $rest, screen: progress, text: Have a rest.}
  - end: {screen: progress, text: "Finished. Thank you!"}
