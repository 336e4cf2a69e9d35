aiispec: 1
title: AMPA receptors of the AII amacrine cell, scheme AII-HR97
description: >-
  The nine-state scheme of Häusser and Roth, with two binding sites and one open state,
  at the rates that were fitted to outside-out patches. Table 2 gives two sets of targets: what
  the paper's own simulation gave, and what was recorded. Further recordings, which the fit did
  not use, test it as a prediction. Some rates were repaired from a damaged legend.
sources:
  hartveit2018:
    cite: Hartveit, Zandt, Madsen, Castilho, Mørkve and Veruki 2018, Brain Structure and Function
    doi: 10.1007/s00429-017-1520-1
  zandt2018:
    cite: Zandt, Veruki and Hartveit 2018, Brain Struct Funct
    doi: 10.1007/s00429-018-1696-z
subject: {species: Rattus norvegicus, sex: F, age: P4W/P7W}

parameters: {glutamate: 3 mM, width: 1 ms}

model:
  neuroml: specs:receptors/aii_hr97.channel.nml

experiments:
  brief:
    protocol: agonist_pulse
    concentration: 3 mM
    width: 1.2 ms
    <<: &application {edge: 0.25 ms, filter: 2 kHz}
  long: {protocol: desensitization, concentration: 3 mM, width: 100 ms, <<: *application}
  paired:
    protocol: recovery
    concentration: 3 mM
    width: 1 ms
    intervals: [3 ms, 5 ms, 10 ms, 15 ms, 20 ms, 30 ms, 40 ms, 50 ms]  # the paper omits its own
    <<: *application
  peaks:
    protocol: dose_response
    response: peak
    concentrations: [0.05 mM, 0.1 mM, 0.5 mM, 1 mM, 5 mM, 10 mM, 30 mM]
    width: 100 ms
    <<: *application
  steady:
    protocol: dose_response
    response: equilibrium
    concentrations: [2.5 uM, 7.5 uM, 25 uM, 75 uM, 250 uM, 750 uM, 2.5 mM, 7.5 mM, 25 mM]
  exposed:
    protocol: equilibrium_desensitization
    concentrations: [0.3 uM, 1 uM, 3 uM, 10 uM, 30 uM, 100 uM]
    exposure: 1.75 s
    concentration: 3 mM
    width: 100 ms
    <<: *application

  # Fig. 1: recordings that the rates were not fitted to.
  brief_peaks:
    protocol: dose_response
    response: peak
    concentrations: [0.05 mM, 0.1 mM, 0.5 mM, 1 mM, 5 mM, 10 mM, 30 mM]  # the paper gives the range only
    width: 1.2 ms
    <<: *application
  onsets: {protocol: desensitization, concentration: $glutamate, <<: *application, sweep: {glutamate: [0.5 mM, 10 mM]}}

  # Fig. 5: families of responses, and glutamate as it may be in the cleft.
  pulses: {protocol: agonist_pulse, concentration: $glutamate, width: 1 ms, <<: *application, sweep: &doses {glutamate: [0.3 mM, 1 mM, 3 mM, 10 mM, 30 mM]}}
  steps: {protocol: desensitization, concentration: $glutamate, <<: *application, sweep: *doses}
  widths: {protocol: agonist_pulse, concentration: 3 mM, width: $width, duration: 120 ms, <<: *application, sweep: {width: [1 ms, 5 ms, 10 ms, 20 ms, 30 ms, 100 ms]}}
  vesicle:
    protocol: transmitter_profile
    profile: &cleft [{peak: 3 mM, decay: 0.1 ms}, {peak: 0.5 mM, decay: 1 ms}]
  # The text gives the rate of ten vesicles as 500 Hz, and the legend as 5 kHz.
  ten_at_500_hz:
    protocol: transmitter_profile
    profile: *cleft
    times: [0 ms, 2 ms, 4 ms, 6 ms, 8 ms, 10 ms, 12 ms, 14 ms, 16 ms, 18 ms]
  ten_at_5_khz:
    protocol: transmitter_profile
    profile: *cleft
    times: [0 ms, 0.2 ms, 0.4 ms, 0.6 ms, 0.8 ms, 1 ms, 1.2 ms, 1.4 ms, 1.6 ms, 1.8 ms]

targets:
  # The model's column.
  - {claim: "The response to a brief pulse rises from 20 to 80% in 0.279 ms, as in the paper's model",
     measure: brief.rise_time, value: 0.279 ms, rtol: 0.07, <<: &model {basis: simulated, source: hartveit2018, where: "Table 2, model"}}
  - {claim: "After a brief pulse, the response decays with a time constant of 1.08 ms, as in the paper's model",
     measure: brief.deactivation_tau, value: 1.08 ms, rtol: 0.03, <<: *model}
  - {claim: "The fast part of desensitization has a time constant of 3.58 ms, as in the paper's model",
     measure: long.tau_fast, value: 3.58 ms, rtol: 0.02, <<: *model}
  - {claim: "The fast part makes up 73.4% of desensitization, as in the paper's model",
     measure: long.fast_fraction, value: 73.4 %, rtol: 0.02, <<: *model}
  - {claim: "The slow part of desensitization has a time constant of 21.0 ms, as in the paper's model",
     measure: long.tau_slow, value: 21.0 ms, rtol: 0.03, <<: *model}
  - {claim: "A long pulse leaves 4.24% of the peak current, as in the paper's model",
     measure: long.steady_fraction, value: 4.24 %, rtol: 0.02, <<: *model}
  - {claim: "Recovery after a brief pulse has a time constant of 14.1 ms, as in the paper's model",
     measure: paired.tau, value: 14.1 ms, rtol: 0.15, evidence: calibrated, note: The paper omits its intervals., <<: *model}
  - {claim: "One brief pulse depresses the next response by up to 61.0%, as in the paper's model",
     measure: paired.max_depression, value: 61.0 %, rtol: 0.15, evidence: calibrated, note: The paper omits its intervals., <<: *model}
  - {claim: "Noise analysis finds a peak open probability of 0.602, as in the paper's model",
     measure: brief.apparent_open_probability, value: 0.602, rtol: 0.02, <<: *model}
  - {claim: "The peak response to a long pulse is half-maximal at 1.05 mM, as in the paper's model",
     measure: peaks.ec50, value: 1.05 mM, rtol: 0.03, <<: *model}
  - {claim: "The peak response to a long pulse has a Hill coefficient of 1.07, as in the paper's model",
     measure: peaks.hill, value: 1.07, rtol: 0.03, <<: *model}
  - {claim: "The steady response is half-maximal at 77 µM, as in the paper's model",
     measure: steady.ec50, value: 77 uM, rtol: 0.05, <<: *model}
  - {claim: "The steady response has a Hill coefficient of 1.14, as in the paper's model",
     measure: steady.hill, value: 1.14, rtol: 0.05, <<: *model}
  - {claim: "Prior exposure to 11.3 µM of glutamate halves the response, as in the paper's model",
     measure: exposed.ic50, value: 11.3 uM, rtol: 0.04, <<: *model}
  - {claim: "Inhibition by prior exposure has a Hill coefficient of 0.87, as in the paper's model",
     measure: exposed.hill, value: 0.87, rtol: 0.04, <<: *model}

  # The experiment's column. The paper fitted its rates to all of it but the steady responses.
  - {claim: "The response to a brief pulse rises from 20 to 80% in 0.274 ms, as in patches",
     measure: brief.rise_time, mean: 0.274 ms, sem: 0.024 ms, evidence: calibrated, <<: &recorded {within: 2, basis: measured, source: hartveit2018, where: "Table 2, experiment"}}
  - {claim: "After a brief pulse, the response decays with a time constant of 1.07 ms, as in patches",
     measure: brief.deactivation_tau, mean: 1.07 ms, sem: 0.12 ms, evidence: calibrated, <<: *recorded}
  - {claim: "The fast part of desensitization has a time constant of 3.52 ms, as in patches",
     measure: long.tau_fast, mean: 3.52 ms, sem: 0.46 ms, evidence: calibrated, <<: *recorded}
  - {claim: "The fast part makes up 74.0% of desensitization, as in patches",
     measure: long.fast_fraction, mean: 74.0 %, sem: 5.9 %, evidence: calibrated, <<: *recorded}
  - {claim: "The slow part of desensitization has a time constant of 20.8 ms, as in patches",
     measure: long.tau_slow, mean: 20.8 ms, sem: 3.9 ms, evidence: calibrated, <<: *recorded}
  - {claim: "The fast part makes up 74.0% of desensitization, as in patches",
     measure: long.slow_fraction, mean: 26.0 %, sem: 5.9 %, evidence: calibrated, <<: *recorded}
  - {claim: "A long pulse leaves 4.23% of the peak current, as in patches",
     measure: long.steady_fraction, mean: 4.23 %, sem: 0.95 %, evidence: calibrated, <<: *recorded}
  - {claim: "Recovery after a brief pulse has a time constant of 13.3 ms, as in patches",
     measure: paired.tau, mean: 13.3 ms, sem: 1.9 ms, evidence: calibrated, <<: *recorded}
  - {claim: "Recovery after a brief pulse has a time constant of 13.3 ms, as in patches",
     measure: paired.rate, mean: 0.075 /ms, sem: 0.011 /ms, evidence: calibrated, <<: *recorded}
  - {claim: "One brief pulse depresses the next response by up to 61.8%, as in patches",
     measure: paired.max_depression, mean: 61.8 %, sem: 5.2 %, evidence: calibrated, <<: *recorded}
  - {claim: "Noise analysis finds a peak open probability of 0.613, as in patches",
     measure: brief.apparent_open_probability, mean: 0.613, sem: 0.020, evidence: calibrated, <<: *recorded}
  - {claim: "The peak response to a long pulse is half-maximal at 1.53 mM, as in patches",
     measure: peaks.ec50, mean: 1.53 mM, sem: 0.11, scale: log10, evidence: calibrated, <<: *recorded}
  - {claim: "The peak response to a long pulse has a Hill coefficient of 0.99, as in patches",
     measure: peaks.hill, mean: 0.99, sem: 0.17, evidence: calibrated, <<: *recorded}
  - {claim: "The steady response is half-maximal at 693 µM, as in patches",
     measure: steady.ec50, mean: 693 uM, sem: 0.39, scale: log10,
     known_deviation: {reason: "The paper's own model misses it, with 77 µM: it was not fitted to steady responses.", observed: 76.6 uM, rtol: 0.02},
     <<: *recorded}
  - {claim: "The steady response has a Hill coefficient of 0.55, as in patches",
     measure: steady.hill, mean: 0.55, sem: 0.18,
     known_deviation: {reason: "The paper's own model misses it, with 1.14: it was not fitted to steady responses.", observed: 1.14, rtol: 0.02},
     <<: *recorded}
  - {claim: "Prior exposure to 10.5 µM of glutamate halves the response, as in patches",
     measure: exposed.ic50, mean: 10.5 uM, sem: 0.12, scale: log10, evidence: calibrated, <<: *recorded}
  - {claim: "Inhibition by prior exposure has a Hill coefficient of 0.84, as in patches",
     measure: exposed.hill, mean: 0.84, sem: 0.17, evidence: calibrated, <<: *recorded}
  - {claim: "Noise analysis finds a single-channel conductance of 24.5 pS, as in patches",
     measure: brief.apparent_conductance, mean: 24.5 pS, sem: 2.7 pS, n: 7, evidence: input, <<: *recorded}

  # Recordings that the rates were not fitted to.
  - {claim: "The peak response to a brief pulse is half-maximal at 1.76 mM, as in patches",
     measure: brief_peaks.ec50, value: 1.76 mM, where: Fig. 1g,
     known_deviation: {reason: "The fitted scheme is too sensitive for long pulses as well, with 1.05 mM in the paper against the recorded 1.53 mM, and it peaks within a brief pulse.", observed: 1.04 mM, rtol: 0.02},
     <<: &unfitted {rtol: 0.25, basis: measured, source: hartveit2018}}
  - {claim: "The peak response to a brief pulse has a Hill coefficient of 0.998, as in patches",
     measure: brief_peaks.hill, value: 0.998, where: Fig. 1g, <<: *unfitted}
  - {claim: &onset "The rise shortens from 785 µs at 0.5 mM to 378 µs at 10 mM, as in one patch",
     measure: onsets.rise_time, when: {glutamate: 0.5 mM}, value: 785 us, where: Fig. 1c–e,
     known_deviation: {reason: "This patch was slower than the mean that the rates were fitted to, which is 274 µs at 3 mM. Its solution exchange, which the paper puts between 0.1 and 0.4 ms, may have been slower than our 0.25 ms. The scheme does give the twofold change.", observed: 441 us, rtol: 0.02},
     <<: *unfitted}
  - {claim: *onset,
     measure: onsets.rise_time, when: {glutamate: 10 mM}, value: 378 us, where: Fig. 1c–e,
     known_deviation: {reason: "This patch was slower than the mean that the rates were fitted to, which is 274 µs at 3 mM. Its solution exchange, which the paper puts between 0.1 and 0.4 ms, may have been slower than our 0.25 ms.", observed: 203 us, rtol: 0.02},
     <<: *unfitted}
  - {claim: "One vesicle's response rises from 10 to 90% in 340 µs, as spontaneous EPSCs do",
     measure: vesicle.rise_time_10_90, value: 340 us,
     known_deviation: {reason: "The assumed glutamate rises at once, and the response is not filtered. A recorded EPSC is slowed by the dendrite, the electrode and the amplifier.", observed: 155 us, rtol: 0.02},
     <<: &synaptic {rtol: 0.25, basis: measured, source: zandt2018, where: Methods, note: "Recorded by Veruki et al. 2003. The glutamate in the cleft is an estimate from other synapses and from simulations."}}
  - {claim: "One vesicle's response decays with a time constant of 760 µs, as spontaneous EPSCs do",
     measure: vesicle.decay_tau, value: 760 us,
     known_deviation: {reason: "The assumed glutamate has a tail of 0.5 mM that decays in 1 ms and reopens channels. Even with no tail, patches deactivate in 1.07 ms, more slowly than the EPSC decays.", observed: 1.49 ms, rtol: 0.02},
     <<: *synaptic}

figures:
  # Fig. 2, for the scheme.
  - {x: glutamate, y: pulses.deactivation_tau, log: x}
  - {x: glutamate, y: steps.tau_fast, log: x}
  - {x: glutamate, y: steps.fast_fraction, log: x}
  - {x: glutamate, y: steps.rise_time, log: x}
  - {x: glutamate, y: steps.steady_fraction, log: x}
