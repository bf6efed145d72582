format: 1
name: Connectivity of the motor area
summary: Raises the imaginary alpha coherence between one motor area and the rest of the head.
source: After the design of Mottaz's training after stroke, and not checked against its paper.

parameters:
  baseline: {default: 2 min, help: Rest before the training.}
  blocks: {default: 6, help: Training periods.}
  trial: {default: 3 min, help: Length of each period.}
  region:
    default: left_motor
    help: The area that is trained. A control condition names another, such as right_prefrontal.

signals:
  target: {region: $region}
  left_front: {region: [-25, 55, 10]}
  right_front: {region: [25, 55, 10]}
  left_back: {region: left_parietal}
  right_back: {region: right_parietal}
  left_side: {region: left_temporal}
  right_side: {region: right_temporal}

features:
  lf: {coherence: [target, left_front], band: [8, 12], method: imaginary}
  rf: {coherence: [target, right_front], band: [8, 12], method: imaginary}
  lb: {coherence: [target, left_back], band: [8, 12], method: imaginary}
  rb: {coherence: [target, right_back], band: [8, 12], method: imaginary}
  ls: {coherence: [target, left_side], band: [8, 12], method: imaginary}
  rs: {coherence: [target, right_side], band: [8, 12], method: imaginary}
  connectivity: {formula: "mean(lf, rf, lb, rb, ls, rs)"}

reward:
  - {feature: connectivity, above: {share: 40%, mode: baseline}}

schedule:
  - instruction: {text: "First, sit still and rest."}
  - baseline: {duration: $baseline}
  - instruction: {text: "Try to raise the bar. Keep your hands still."}
  - repeat: $blocks
    steps:
      - trial: {duration: $trial, screen: bar, sound: beep}
    between:
      - rest: {duration: 20 s, screen: progress, text: Have a rest.}
  - end: {screen: progress, text: "Finished. Thank you!"}
