format: 1
name: Alpha and theta
summary: With closed eyes, the sound of a stream (alpha) fades into that of waves (theta).
source: A clinic convention, and a starting point for the clinician to confirm.

parameters:
  baseline: {default: 2 min, help: Rest with closed eyes that sets the thresholds.}
  trial: {default: 20 min, help: Length of the training.}
  site: {default: Pz, kind: site, help: "An electrode, a difference such as C4-A2, or a sum such as C3+C4."}
  band: {default: [8, 12], kind: band, help: "The alpha band, in Hz."}
  more_bands: {default: [4-8], kind: bands, help: Further reward bands. One of them must be theta.}
  inhibits: {default: [1-4], kind: bands, help: "Bands that must stay low, such as 2-6, 22-36; or none."}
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
  inhibit_share: {default: 85%, rare: true, help: Share of time below the threshold of an inhibit.}
  delay: {default: auto, rare: true, help: "A time here takes the place of response. Longer tells the bands apart better."}
  smoothing: {default: auto, rare: true, help: "A time here takes the place of response. Longer is calmer and later."}
  hysteresis: {default: 0.1, rare: true, help: "By how much a band must pass its threshold, in baseline SDs."}
  mains: {default: auto, choices: [auto, "50", "60", "off"], rare: true, help: Mains frequency in Hz.}

update: 100 ms
filters: {notch: $mains}

signals:
  eeg: {site: $site}

features:
  alpha: {envelope: eeg, band: $band, response: $response, delay: $delay, smooth: $smoothing}
  more: {envelope: eeg, bands: $more_bands, response: $response, delay: $delay, smooth: $smoothing}
  inhibit: {envelope: eeg, bands: $inhibits, response: $response, delay: $delay, smooth: $smoothing}
  # 0 when alpha stands far above its baseline, 1 when theta does.
  balance: {formula: "clip(0.5 + (z(theta) - z(alpha)) / 4, 0, 1)", smooth: 2 s}

reward:
  - {feature: alpha, above: {share: $reward_share, mode: $thresholds}, hysteresis: $hysteresis}
  - {feature: more, above: {share: $reward_share, mode: $thresholds}, hysteresis: $hysteresis}
  - {feature: inhibit, below: {share: $inhibit_share, mode: $thresholds}, hysteresis: $hysteresis}

schedule:
  - instruction: {text: "Close your eyes and rest. Keep them closed until you hear a chime."}
  - baseline: {duration: $baseline, eyes: closed}
  - trial:
      duration: $trial
      eyes: closed
      sound:
        - {play: stream, gain: sqrt(1 - balance) * (0.6 + 0.4 * reward)}
        - {play: waves, gain: sqrt(balance) * (0.6 + 0.4 * reward)}
  - end: {start_sound: end, text: "Finished. Take your time to open your eyes."}
