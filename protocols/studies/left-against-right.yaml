# After the design of frontal-asymmetry training, with one arm trained each way.
# It is an example, not checked against the paper. Set the sizes, days and outcome for your study.
format: 1
name: left-against-right
title: Frontal asymmetry, left against right

arms:
  left: {parameters: {direction: 1}}
  right: {parameters: {direction: -1}}
participants: 40

# Written for this example; it is no validated instrument.
questionnaires:
  mood:
    title: How you feel now
    scale: [1, 7]
    ends: [not at all, very]
    questions:
      cheerful: I feel cheerful.
      eager: I feel like starting something.
      low: {ask: I feel low., reversed: true}

visits:
  - {train: examples/frontal-asymmetry, repeat: 5, day: 0, every: 1, ask: mood}

primary: {score: mood, better: higher, over: training}
