format: 1
name: Infra-slow
summary: A high or a low tone sounds while the infra-slow wave is larger or smaller than of late.
source: A clinic convention known at second hand, and a starting point for the clinician to confirm.
caution: >-
  This needs a DC-coupled amplifier and silver chloride electrodes. The method's damping time is
  unpublished. The one used here, the inhibits' edges and the use of the wave's size are guesses.

parameters:
  baseline: {default: 3 min, help: Rest before the training. The slow filter settles during it.}
  blocks: {default: 1, help: Training periods.}
  trial: {default: 20 min, help: Length of each period.}
  site: {default: T4-P4, kind: site, help: "A difference, such as T3-T4."}
  slow_band: {default: [0.002, 0.012], help: "The infra-slow band, in Hz."}
  inhibits:
    default: [1-3, 4-7, 8-12, 12-15, 15-20, 22-30, 30-40]
    kind: bands
    help: "Bands that must stay low, such as 2-6, 22-36; or none."
  damping: {default: 30 s, help: The time constant of the mean that the wave is compared with.}
  margin: {default: 15, rare: true, help: "A tone sounds this far from the mean, in percent."}
  inhibit_share: {default: 97%, rare: true, help: Share of time below the threshold of an inhibit.}
  intro: {default: self-paced, rare: true, help: How long each instruction stays up.}
  mains: {default: auto, choices: [auto, "50", "60", "off"], rare: true, help: Mains frequency in Hz.}

update: 100 ms
filters: {highpass: "off", notch: $mains}

signals:
  eeg: {site: $site}

features:
  wave: {slow_wave: eeg, band: $slow_band}
  size: {formula: abs(wave), unit: µV}
  trend: {damped_mean: size, damping: $damping, unit: µV}
  change: {formula: 100 * (size / trend - 1), unit: "%"}
  distance: {formula: abs(change), unit: "%"}
  inhibit: {envelope: eeg, bands: $inhibits, smooth: 500 ms}

reward:
  - {feature: distance, above: $margin}
  - {feature: inhibit, below: {share: $inhibit_share}}

tasks:
  follow: {value: change, target: $margin * (2 * (change > 0) - 1), span: [-100, 100]}

schedule:
  - instruction: {duration: $intro, text: "First, sit still and rest."}
  - baseline: {duration: $baseline}
  - instruction: {duration: $intro, text: "Listen to the two tones. There is nothing you need to do."}
  - repeat: $blocks
    steps:
      - trial:
          duration: $trial
          screen: bar
          sound: {play: tone, gain: reward, pitch: 0.3 + 0.4 * (change > 0)}
    between:
      - rest: {duration: 20 s, text: Have a rest.}
  - end: {text: "Finished. Thank you!"}
