format: 1
name: Relax, then attend
summary: A garden grows with relaxation. After a break, a flight goes on with attention.
source: Su et al. 2021

parameters:
  baseline: {default: 2 min, help: Rest with open eyes that sets the thresholds.}
  trial: {default: 10 min, help: Length of each of the two periods.}
  rest: {default: 120 s, rare: true, help: The break between them.}
  relax_sites: {default: [P3, Pz, P4, O1, O2], help: Those present are averaged.}
  attend_sites: {default: [F3, Fz, F4, C3, Cz, C4], help: Those present are averaged.}
  relax_band: {default: [8, 13], help: Its share of the power from 1 to 40 Hz is relaxation.}
  attend_band: {default: [13, 30], help: Its power over that of theta is attention.}
  percentile: {default: 50, help: Reward needs a value above this percentile of the baseline.}
  sound: {default: music, choices: [music, beep, tone, none], help: What is heard.}
  mains: {default: auto, choices: [auto, "50", "60", "off"], rare: true, help: Mains frequency in Hz.}

update: 100 ms
filters: {highpass: 0.5, notch: $mains}

signals:
  back: {sites: $relax_sites}
  front: {sites: $attend_sites}

features:
  alpha: {band_power: back, band: $relax_band, window: 1 s}
  total: {band_power: back, band: [1, 40], window: 1 s}
  beta: {band_power: front, band: $attend_band, window: 1 s}
  theta: {band_power: front, band: [4, 8], window: 1 s}
  relaxation: {formula: alpha / total, smooth: 500 ms}
  attention: {formula: beta / theta, smooth: 500 ms}

reward:
  - {feature: relaxation, above: {baseline_percentile: $percentile}}
  - {feature: attention, above: {baseline_percentile: $percentile}}

tasks:
  relax: {rules: [relaxation]}
  attend: {rules: [attention]}

schedule:
  - instruction: {text: "First, rest with your eyes open and look at the cross."}
  - baseline: {duration: $baseline}
  - instruction: {text: "The garden grows while you relax. Keep your eyes open and let go."}
  - trial: {duration: $trial, task: relax, screen: garden, sound: $sound, label: relax}
  - rest: {duration: $rest, text: Have a rest.}
  - instruction: {text: The flight goes on while you pay attention. Follow it closely.}
  - trial: {duration: $trial, task: attend, screen: flight, sound: $sound, label: attend}
  - end: {screen: progress, text: "Finished. Thank you!"}
