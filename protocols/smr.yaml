format: 1
name: SMR
summary: Reward for 12-15 Hz at the top of the head, with theta and muscle held low.
source: A clinic convention, and a starting point for the clinician to confirm.

parameters:
  baseline: {default: 2 min, help: Rest with open eyes before the training.}
  blocks: {default: 6, help: Training periods.}
  trial: {default: 3 min, help: Length of each period.}
  rest: {default: 20 s, rare: true, help: Rest between the periods.}
  intro: {default: self-paced, rare: true, help: How long each instruction stays up.}
  screen: {default: flight, choices: screens, help: What is shown.}
  video: {default: "", file: true, help: "The film for the video screen, or a folder of films."}
  pictures: {default: "", file: true, rare: true, help: A folder of pictures for the mosaic.}
  dimming:
    default: darken
    choices: [darken, fog, narrow]
    rare: true
    help: How the dimmer hides the program beneath it.
  sound: {default: beep, choices: [music, beep, tone, none], help: What is heard.}
  site: {default: Cz, kind: site, help: "An electrode, a difference such as C4-A2, or a sum such as C3+C4."}
  band: {default: [12, 15], kind: band, help: "The reward band, in Hz."}
  more_bands: {default: [], kind: bands, help: Further reward bands.}
  inhibits: {default: [4-7, 22-30], kind: bands, help: "Bands that must stay low, such as 2-6, 22-36; or none."}
  site2: {default: "", kind: site, help: The site of a second channel. Leave it empty for one.}
  bands2: {default: [], kind: bands, help: Reward bands of the second channel.}
  inhibits2: {default: [], kind: bands, help: Inhibits of the second channel.}
  link:
    default: squared
    choices: [squared, imaginary, plv, wpli, envelope]
    help: How connectivity between the two channels is measured. Squared is ordinary coherence.
  link_bands: {default: [], kind: bands, help: Bands in which connectivity is trained up.}
  link_inhibits: {default: [], kind: bands, help: Bands in which connectivity is trained down.}
  response:
    default: balanced
    choices: [quickest, quick, balanced, steady, steadiest]
    help: Quick follows the EEG sooner. Steady flickers less.
  thresholds:
    default: baseline
    choices: [baseline, rolling]
    rare: true
    help: Set once by the baseline, or following the last 30 s.
  reward_share: {default: 60%, rare: true, help: Share of time above the threshold of a reward band.}
  inhibit_share: {default: 85%, rare: true, help: Share of time below the threshold of an inhibit.}
  hold: {default: 0 ms, rare: true, help: How long every rule must be met before reward starts.}
  refractory: {default: 500 ms, rare: true, help: The shortest time between two beeps or points.}
  delay: {default: auto, rare: true, help: "A time here takes the place of response. Longer tells the bands apart better."}
  smoothing: {default: auto, rare: true, help: "A time here takes the place of response. Longer is calmer and later."}
  remove_blinks: {default: false, rare: true, help: "Learn the blinks first, and remove them during training."}
  hysteresis: {default: 0.1, rare: true, help: "By how much a band must pass its threshold, in baseline SDs."}
  subtract_blinks: {default: true, rare: true, help: "With an electrode near the eyes, subtract blinks so that they cost no time."}
  asr: {default: false, rare: true, help: "For training at the forehead with a cap: rebuild the EEG during artifacts. Feedback comes 250 ms later."}
  update: {default: 31.25 ms, rare: true, help: "The time between two updates of the feedback. Longer is later, and makes smaller recordings."}
  mains: {default: auto, choices: [auto, "50", "60", "off"], rare: true, help: Mains frequency in Hz.}

update: $update
filters: {notch: $mains}
artifacts: {subtract_blinks: $subtract_blinks, asr: $asr}
display: {video: $video, mosaic: $pictures, dimmer: {effect: $dimming}}

signals:
  eeg: {site: $site}
  eeg2: {site: $site2}

# A line with `bands` makes one feature for each band, named after its frequencies.
features:
  smr: {envelope: eeg, band: $band, response: $response, delay: $delay, smooth: $smoothing}
  more: {envelope: eeg, bands: $more_bands, response: $response, delay: $delay, smooth: $smoothing}
  inhibit: {envelope: eeg, bands: $inhibits, response: $response, delay: $delay, smooth: $smoothing}
  reward2: {envelope: eeg2, bands: $bands2, prefix: ch2_, response: $response, delay: $delay, smooth: $smoothing}
  inhibit2: {envelope: eeg2, bands: $inhibits2, prefix: ch2_, response: $response, delay: $delay, smooth: $smoothing}
  link_up: {coherence: [eeg, eeg2], bands: $link_bands, prefix: link_, method: $link, window: 4 s}
  link_down: {coherence: [eeg, eeg2], bands: $link_inhibits, prefix: link_, method: $link, window: 4 s}

reward:
  - {feature: smr, above: {share: $reward_share, mode: $thresholds}, hysteresis: $hysteresis}
  - {feature: more, above: {share: $reward_share, mode: $thresholds}, hysteresis: $hysteresis}
  - {feature: reward2, above: {share: $reward_share, mode: $thresholds}, hysteresis: $hysteresis}
  - {feature: link_up, above: {share: $reward_share, mode: $thresholds}, hysteresis: $hysteresis}
  - {feature: link_down, below: {share: $reward_share, mode: $thresholds}, hysteresis: $hysteresis}
  - {feature: inhibit, below: {share: $inhibit_share, mode: $thresholds}, hysteresis: $hysteresis}
  - {feature: inhibit2, below: {share: $inhibit_share, mode: $thresholds}, hysteresis: $hysteresis}

tasks:
  train: {hold: $hold, refractory: $refractory}

schedule:
  - when: $remove_blinks
    calibration: {duration: 20 s, learn: blinks, text: Please blink about once every two seconds.}
  - instruction: {duration: $intro, text: "First, rest with your eyes open and look at the cross."}
  - baseline: {duration: $baseline}
  - instruction: {duration: $intro, text: "You earn points while you are calm, still and attentive."}
  - repeat: $blocks
    steps:
      - trial: {duration: $trial, screen: $screen, sound: $sound}
    between:
      - rest: {duration: $rest, screen: progress, text: Have a rest.}
  - end: {screen: progress, text: "Finished. Thank you!"}
