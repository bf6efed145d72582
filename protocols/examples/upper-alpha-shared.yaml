format: 1
name: Upper alpha at five sites
summary: Rewards the 2 Hz above one alpha peak, which the first visit finds and later ones reuse.
source: After the design of Zoefel and colleagues' upper-alpha training, and not checked against its paper.

parameters:
  baseline: {default: 5 min, help: Rest before the training.}
  blocks: {default: 5, help: Training periods.}
  trial: {default: 5 min, help: Length of each period.}
  peak: {default: null, personal: true, help: "The alpha peak in Hz. With none, the baseline finds it."}

signals:
  p3: {site: P3}
  pz: {site: Pz}
  p4: {site: P4}
  o1: {site: O1}
  o2: {site: O2}

alpha_peak: {signals: [p3, pz, p4, o1, o2], value: $peak, keep: peak}

features:
  upper_p3: {band_power: p3, band: [0, 2], relative_to: alpha_peak, window: 1 s}
  upper_pz: {band_power: pz, band: [0, 2], relative_to: alpha_peak, window: 1 s}
  upper_p4: {band_power: p4, band: [0, 2], relative_to: alpha_peak, window: 1 s}
  upper_o1: {band_power: o1, band: [0, 2], relative_to: alpha_peak, window: 1 s}
  upper_o2: {band_power: o2, band: [0, 2], relative_to: alpha_peak, window: 1 s}
  upper_alpha:
    formula: mean(sqrt(upper_p3), sqrt(upper_pz), sqrt(upper_p4), sqrt(upper_o1), sqrt(upper_o2))
    unit: µV
  height: {formula: z(upper_alpha), unit: SD}

reward:
  - {feature: height, above: 0}

schedule:
  - instruction: {text: "First, rest with your eyes open and look at the cross."}
  - baseline: {duration: $baseline}
  - instruction: {text: "Find out what raises the bar, and stay with it."}
  - repeat: $blocks
    steps:
      - trial: {duration: $trial, screen: bar, sound: beep}
    between:
      - rest: {duration: 20 s, screen: progress, text: Have a rest.}
  - end: {screen: progress, text: "Finished. Thank you!"}
