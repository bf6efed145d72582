# After the design of Belinskaia and others: three added delays, and a sham.
# It is an example, not checked against the paper. Set the sizes, days and outcome for your study.
format: 1
name: feedback-delay
title: Does delayed feedback teach less?

arms:
  prompt: {parameters: {lag: 0 ms}}
  late: {parameters: {lag: 250 ms}}
  later: {parameters: {lag: 500 ms}}
  sham: {feedback: sham, donors: prompt}
participants: 40

visits:
  - {assess: resting, timepoint: pre}
  - {train: examples/feedback-delay}
  - {assess: resting, timepoint: post}

primary:
  rest: alpha_power
  sites: P4
  better: higher
  before: pre
  after: post
  compare: [prompt, sham]
