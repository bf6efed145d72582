# After the design of Schabus and others: SMR against a band that is drawn for each visit.
# It is an example, not checked against the paper. Set the sizes, days and outcome for your study.
format: 1
name: insomnia-crossover
title: SMR for insomnia, as a crossover

arms:
  smr: {}
  placebo:
    parameters:
      band: {draw: [[7, 10], [8, 11], [9, 12], [15, 18], [16, 19], [17, 20]], each: visit}
crossover: [[smr, placebo], [placebo, smr]]
washout: 12 weeks
participants: 30

# Written for this example; it is no validated instrument.
questionnaires:
  sleep:
    title: Your sleep
    instructions: Think of the last seven nights.
    scale: [0, 4]
    ends: [never, every night]
    questions:
      onset: {ask: I lay awake for long before I fell asleep., reversed: true}
      waking: {ask: I woke in the night and stayed awake., reversed: true}
      rested: I felt rested when I got up.
      pills: {ask: Did you take anything to help you sleep?, choices: [no, once or twice, more often]}
      remarks: {ask: Is there anything else that we should know?, text: true}

visits:
  - {assess: resting, period: 1, timepoint: pre 1, day: 0, ask: sleep}
  - {train: examples/smr-insomnia, period: 1, repeat: 12, day: 1, every: 2, window: 1}
  - {assess: resting, period: 1, timepoint: post 1, day: 26, window: 2, ask: sleep}
  - {assess: resting, period: 2, timepoint: pre 2, day: 112, window: [0, 7], ask: sleep}
  - {train: examples/smr-insomnia, period: 2, repeat: 12, day: 113, every: 2, window: [1, 7]}
  - {assess: resting, period: 2, timepoint: post 2, day: 138, window: [2, 7], ask: sleep}

primary: {score: sleep, better: higher, before: [pre 1, pre 2], after: [post 1, post 2]}
power: {effect: 0.8, dropout: 10%}
