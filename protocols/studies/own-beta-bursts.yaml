# After the design of training fewer beta bursts, in a band around each person's own beta peak.
# It is an example, not checked against the paper. Set the sizes, days and outcome for your study.
format: 1
name: own-beta-bursts
title: Beta bursts against sham, as a crossover

arms: [real, sham]
crossover: [[real, sham], [sham, real]]
washout: 2 days
participants: 20

visits:
  - {assess: resting, timepoint: pre}
  - train: examples/beta-bursts
    period: 1
    timepoint: first
    parameters: &own
      band: {peak: [14, 24], site: C3, at: pre, plus: [-3, 3]}
  - {train: examples/beta-bursts, period: 2, timepoint: second, parameters: *own}

primary: {feature: bursts, better: lower, after: [first, second]}
