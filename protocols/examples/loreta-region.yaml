format: 1
name: A brain region
summary: Raises a band's power in one region, estimated by eLORETA from 19 sites.
source: After the design of LORETA neurofeedback, and not checked against its paper.

parameters:
  baseline: {default: 2 min, help: Rest before the training.}
  blocks: {default: 6, help: Training periods.}
  trial: {default: 3 min, help: Length of each period.}
  region: {default: anterior_cingulate, help: "A region's name, or MNI coordinates in mm."}
  band: {default: [14, 18], help: In Hz.}

# The current in a region may point any way, so the powers along three axes are added.
signals:
  across: {region: $region, orientation: x}
  along: {region: $region, orientation: "y"}
  upward: {region: $region, orientation: z}

features:
  power_x: {band_power: across, band: $band}
  power_y: {band_power: along, band: $band}
  power_z: {band_power: upward, band: $band}
  power: {formula: power_x + power_y + power_z, unit: µV²}

reward:
  - {feature: power, above: {share: 40%, mode: baseline}}

schedule:
  - instruction: {text: "First, sit still and rest."}
  - baseline: {duration: $baseline}
  - instruction: {text: "Try to raise the bar."}
  - repeat: $blocks
    steps:
      - trial: {duration: $trial, screen: bar, sound: beep}
    between:
      - rest: {duration: 20 s, screen: progress, text: Have a rest.}
  - end: {screen: progress, text: "Finished. Thank you!"}
