format: 1
name: Infra-slow, as in a trial
summary: Two tones follow the size of the 0.002-0.012 Hz wave between two electrodes.
source: After the design of infra-slow fluctuation training, and not checked against its paper.

parameters:
  baseline: {default: 3 min, help: Rest before the training.}
  blocks: {default: 1, help: Training periods.}
  trial: {default: 30 min, help: Length of each period.}
  site: {default: T4-P4, kind: site, help: "An electrode, a difference or a sum."}
  damping: {default: 30 s, help: The time constant of the mean. The method's own is unpublished.}

filters: {highpass: "off"}

signals:
  eeg: {site: $site}

features:
  wave: {slow_wave: eeg, band: [0.002, 0.012]}
  size: {formula: abs(wave), unit: µV}
  trend: {damped_mean: size, damping: $damping, unit: µV}
  distance: {formula: 100 * abs(size / trend - 1), unit: "%"}
  inhibit: {envelope: eeg, bands: [1-3, 4-7, 8-12, 12-15, 15-20, 22-30, 30-40], smooth: 500 ms}

reward:
  - {feature: distance, above: 15}
  - {feature: inhibit, below: {share: 97%}}

schedule:
  - instruction: {text: "First, sit still and rest."}
  - baseline: {duration: $baseline}
  - instruction: {text: "Listen to the two tones. There is nothing you need to do."}
  - repeat: $blocks
    steps:
      - trial: {duration: $trial, screen: fixation, sound: {play: tone, gain: reward, pitch: 0.3 + 0.4 * (size > trend)}}
    between:
      - rest: {duration: 20 s, screen: progress, text: Have a rest.}
  - end: {screen: progress, text: "Finished. Thank you!"}
