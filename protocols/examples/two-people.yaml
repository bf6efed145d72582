format: 1
name: Two people
summary: Raises the alpha coherence between two heads, each on its own LSL stream.
source: After the design of hyperscanning neurofeedback, and not checked against its paper.

parameters:
  baseline: {default: 2 min, help: Rest before the training.}
  blocks: {default: 6, help: Training periods.}
  trial: {default: 3 min, help: Length of each period.}
  first: {default: Pz, help: The first person's electrode.}
  second: {default: "Pz#2", help: "The second person's. A label that both streams have ends in #2."}
  band: {default: [8, 12], help: In Hz.}
  method:
    default: squared
    choices: [squared, imaginary, plv, wpli, envelope]
    help: The measure of connectivity.

# nfb run two-people --source lsl:FIRST -o second=SECOND
signals:
  one: {site: $first}
  other: {site: $second}

features:
  link: {coherence: [one, other], band: $band, window: 6 s, method: $method}

reward:
  - {feature: link, above: {share: 30%, mode: baseline}}

schedule:
  - instruction: {text: "First, sit still and rest."}
  - baseline: {duration: $baseline}
  - instruction: {text: "Try to raise the bar together."}
  - repeat: $blocks
    steps:
      - trial: {duration: $trial, screen: bar, sound: beep}
    between:
      - rest: {duration: 20 s, screen: progress, text: Have a rest.}
  - end: {screen: progress, text: "Finished. Thank you!"}
