format: 1
name: Alpha and theta
summary: With closed eyes, the sound of a stream (alpha) fades into that of waves (theta).
source: A clinic convention, and a starting point for the clinician to confirm.

parameters:
  baseline: {default: 2 min, help: Rest with closed eyes that sets the thresholds.}
  trial: {default: 20 min, help: Length of the training.}
  site: {default: Pz, help: The electrode.}
  thresholds:
    default: baseline
    choices: [baseline, rolling]
    help: Set once by the baseline, or following the last 30 s.
  reward_share: {default: 60%, help: Share of time above the threshold of a reward band.}
  inhibit_share: {default: 85%, help: Share of time below the threshold of an inhibit.}
  delay: {default: 250 ms, help: The estimator's delay. Longer tells the bands apart better.}
  smoothing: {default: 500 ms, help: Longer is calmer and later.}
  mains: {default: auto, choices: [auto, "50", "60", "off"], help: Mains frequency in Hz.}

update: 100 ms
filters: {notch: $mains}

signals:
  eeg: {site: $site}

features:
  alpha: {envelope: eeg, band: [8, 12], delay: $delay, smooth: $smoothing}
  theta: {envelope: eeg, band: [4, 8], delay: $delay, smooth: $smoothing}
  delta: {envelope: eeg, band: [1, 4], delay: $delay, smooth: $smoothing}
  # 0 when alpha stands far above its baseline, 1 when theta does.
  balance: {formula: "clip(0.5 + (z(theta) - z(alpha)) / 4, 0, 1)", smooth: 2 s}

reward:
  - {feature: alpha, above: {share: $reward_share, mode: $thresholds}}
  - {feature: theta, above: {share: $reward_share, mode: $thresholds}}
  - {feature: delta, below: {share: $inhibit_share, mode: $thresholds}}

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
