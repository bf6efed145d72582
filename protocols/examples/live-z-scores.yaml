format: 1
name: Live z-scores
summary: Reward while a set share of the z-scores at 19 sites lies within limits. It needs your own norms.
source: After the design of live z-score training, and not checked against its papers.

parameters:
  norms: {default: "", help: Norms that were built from recordings. None are shipped.}
  age: {default: "", personal: true, help: "The participant's, in years."}
  eyes: {default: closed, choices: [closed, open], help: The norms must have been recorded so too.}
  baseline: {default: 1 min, help: Rest before the training.}
  blocks: {default: 6, help: Training periods.}
  trial: {default: 3 min, help: Length of each period.}
  limits: {default: [-1.5, 1.5], help: The lowest and the highest z that count as within.}
  within: {default: 0.85, help: The share of z-scores that must be within the limits.}

signals:
  scalp:
    sites: [Fp1, Fp2, F7, F3, Fz, F4, F8, T7, C3, Cz, C4, T8, P7, P3, Pz, P4, P8, O1, O2]
    reference: [A1, A2]

features:
  z_ok:
    z_share: scalp
    norms: $norms
    age: $age
    eyes: $eyes
    measures: [absolute_power, relative_power, asymmetry, coherence]
    limits: $limits

reward:
  - {feature: z_ok, above: $within}

tasks:
  train: {span: [0.5, 1]}

schedule:
  - instruction: {text: "First, sit still and rest with your eyes $eyes."}
  - baseline: {duration: $baseline, eyes: $eyes, end_sound: end}
  - instruction: {text: "Keep your eyes $eyes, and let the music play."}
  - repeat: $blocks
    steps:
      - trial: {duration: $trial, eyes: $eyes, screen: bar, sound: music}
    between:
      - rest: {duration: 20 s, screen: progress, start_sound: end, text: Have a rest.}
  - end: {screen: progress, start_sound: end, text: "Finished. Thank you!"}
