format: 1
name: Beta bursts
summary: Rewards fewer bursts of beta above the person's own 75th percentile.
source: After the design of beta-burst neurofeedback in Parkinson's disease, and not checked against its paper.

parameters:
  baseline: {default: 2 min, help: Rest before the training.}
  blocks: {default: 6, help: Training periods.}
  trial: {default: 3 min, help: Length of each period.}
  site: {default: C3, help: The electrode.}
  band: {default: [17, 23], help: "The person's own beta band, in Hz."}

update: 20 ms

signals:
  motor: {site: $site}

features:
  beta: {envelope: motor, band: $band, delay: 100 ms}
  bursts: {burst_rate: beta, percentile: 75, shortest: 100 ms, window: 10 s}
  length: {burst_length: beta, percentile: 75, shortest: 100 ms, window: 10 s}

reward:
  - {feature: bursts, below: baseline_mean(bursts)}

schedule:
  - instruction: {text: "First, sit still and rest."}
  - baseline: {duration: $baseline}
  - instruction: {text: "Try to keep the bar low. Keep your hands still."}
  - repeat: $blocks
    steps:
      - trial: {duration: $trial, screen: bar, sound: beep}
    between:
      - rest: {duration: 20 s, screen: progress, text: Have a rest.}
  - end: {screen: progress, text: "Finished. Thank you!"}
