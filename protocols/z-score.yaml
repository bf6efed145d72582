format: 1
name: Z-score training
summary: Reward while many z-scores against your own norms lie within limits, at 1 to 19 sites.
source: A clinic convention, and a starting point for the clinician to confirm.
caution: A value that is unusual for the norms is not therefore a fault to be trained away.

parameters:
  norms: {default: "", help: Norms that were built from recordings. None are shipped.}
  age: {default: "", personal: true, help: "The participant's, in years."}
  eyes: {default: closed, choices: [closed, open], help: The norms must have been recorded so too.}
  sites: {default: [F3, F4, P3, P4], help: "1 to 19 electrodes, with commas between."}
  measures:
    default: [absolute_power, relative_power, asymmetry, coherence]
    help: What is scored.
  rhythms: {default: [delta, theta, alpha, beta], help: "Also smr and high_beta."}
  limit: {default: 1.5, help: A z-score counts as within from minus this to plus this.}
  baseline: {default: 1 min, help: Rest before the training.}
  blocks: {default: 6, help: Training periods.}
  trial: {default: 3 min, help: Length of each period.}
  screen: {default: bar, choices: screens, help: What is shown.}
  sound: {default: music, choices: [music, beep, tone, none], help: What is heard.}
  video: {default: "", file: true, rare: true, help: "The film for the video screen, or a folder of films."}
  reward_share: {default: 60%, rare: true, help: Share of the baseline that would have earned reward.}
  rest: {default: 20 s, rare: true, help: Rest between the periods.}
  intro: {default: self-paced, rare: true, help: How long each instruction stays up.}
  reference:
    default: linked ears
    choices: [linked ears, average]
    rare: true
    help: The average needs all the sites of the norms.
  mains: {default: auto, choices: [auto, "50", "60", "off"], rare: true, help: Mains frequency in Hz.}

filters: {notch: $mains}
display: {video: $video}

signals:
  scalp: {sites: $sites, reference: [A1, A2]}

features:
  z_ok:
    z_share: scalp
    norms: $norms
    age: $age
    eyes: $eyes
    reference: $reference
    measures: $measures
    rhythms: $rhythms
    limits: [-$limit, $limit]
    smooth: 500 ms

reward:
  - {feature: z_ok, above: {share: $reward_share, mode: baseline}}
  # With few scores, none may be within the limits for much of the baseline. The threshold above
  # is then 0, and would always be met.
  - {name: any_within, feature: z_ok, above: 0.01}

schedule:
  - instruction: {duration: $intro, text: "First, rest with your eyes $eyes."}
  - baseline: {duration: $baseline, eyes: $eyes, end_sound: end}
  - instruction: {duration: $intro, text: "Keep your eyes $eyes. Stay still, and let the reward come."}
  - repeat: $blocks
    steps:
      - trial: {duration: $trial, eyes: $eyes, screen: $screen, sound: $sound}
    between:
      - rest: {duration: $rest, screen: progress, start_sound: end, text: Have a rest.}
  - end: {screen: progress, start_sound: end, text: "Finished. Thank you!"}
