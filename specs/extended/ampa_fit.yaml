aiispec: 1
title: Fitting the HR97 scheme to the AMPA receptors of the AII amacrine cell
description: >-
  The rates are fitted to the 13 observables that the paper fitted, with its soft constraints.
  The starts know nothing of the published rates: they are drawn within a factor of 3 of round
  numbers, chosen by the kind of step.
sources:
  hartveit2018:
    cite: Hartveit, Zandt, Madsen, Castilho, Mørkve and Veruki 2018, Brain Structure and Function
    doi: 10.1007/s00429-017-1520-1
subject: {species: Rattus norvegicus, sex: F, age: P4W/P7W}

parameters: {starts: 10, seed: 0}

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
  exposed:
    protocol: equilibrium_desensitization
    concentrations: [0.3 uM, 1 uM, 3 uM, 10 uM, 30 uM, 100 uM]
    exposure: 1.75 s
    concentration: 3 mM
    width: 100 ms
    <<: *application

  published: {protocol: kinetic_fit, targets: observables, free: []}
  fit:
    protocol: kinetic_fit
    targets: observables
    starts: $starts
    start_range: 3
    seed: $seed
    tolerance: 0.01
    constraints:
      - reversibility
      - {rate: C0_C1, equals: C1_C2, times: 2, within: 10}
      - {rate: C1_C0, equals: C2_C1, times: 0.5, within: 10}
      - {rate: C3_C4, equals: C1_C2, within: 10}
      - {rate: C4_C3, equals: C2_C1, times: 0.5, within: 10}
    model:
      receptor:
        ligand: glutamate
        open: {O: 24.5 pS}
        transitions:
          # Binding.
          - {between: [C0, C1], forward: 1e7 /M/s, backward: 3000 /s}
          - {between: [C1, C2], forward: 1e7 /M/s, backward: 3000 /s}
          - {between: [C3, C4], forward: 1e7 /M/s, backward: 3000 /s}
          # Opening.
          - {between: [C2, O], forward: 30000 /s, backward: 3000 /s}
          # Into the desensitized states.
          - {between: [C1, C3], forward: 300 /s, backward: 30 /s}
          - {between: [C2, C4], forward: 300 /s, backward: 30 /s}
          - {between: [O, C5], forward: 300 /s, backward: 30 /s}
          - {between: [O, C7], forward: 300 /s, backward: 30 /s}
          # Among them.
          - {between: [C4, C5], forward: 100 /s, backward: 10 /s}  # which balances its cycle
          - {between: [C5, C6], forward: 100 /s, backward: 100 /s}
          - {between: [C7, C6], forward: 100 /s, backward: 100 /s}

targets:
  - claim: A fit from round numbers meets the patches no worse than the published rates do
    measure: fit.rms_deviation
    minus: published.rms_deviation
    max: 0
    evidence: calibrated
    basis: assumed
  - {claim: "A fit from round numbers misses the patches by no more than the paper's 0.48 standard errors RMS",
     measure: fit.rms_deviation, max: 0.48, evidence: calibrated, basis: simulated, source: hartveit2018, where: "Results, the softly constrained fit"}
  - {claim: "The published rates miss the patches by 0.48 standard errors RMS",
     measure: published.rms_deviation, value: 0.48, rtol: 0.1, basis: simulated, source: hartveit2018, where: "Results, the softly constrained fit"}

  - {claim: "The response to a brief pulse rises from 20 to 80% in 0.274 ms, as in patches",
     measure: brief.rise_time, mean: 0.274 ms, sem: 0.024 ms, <<: &fitted {id: observables, within: 2, basis: measured, source: hartveit2018, where: Table 2}}
  - {claim: "After a brief pulse, the response decays with a time constant of 1.07 ms, as in patches",
     measure: brief.deactivation_tau, mean: 1.07 ms, sem: 0.12 ms, <<: *fitted}
  - {claim: "The fast part of desensitization has a time constant of 3.52 ms, as in patches",
     measure: long.tau_fast, mean: 3.52 ms, sem: 0.46 ms, <<: *fitted}
  - {claim: "The fast part makes up 74.0% of desensitization, as in patches",
     measure: long.fast_fraction, mean: 74.0 %, sem: 5.9 %, <<: *fitted}
  - {claim: "The slow part of desensitization has a time constant of 20.8 ms, as in patches",
     measure: long.tau_slow, mean: 20.8 ms, sem: 3.9 ms, <<: *fitted}
  - {claim: "A long pulse leaves 4.23% of the peak current, as in patches",
     measure: long.steady_fraction, mean: 4.23 %, sem: 0.95 %, <<: *fitted}
  - {claim: "Recovery after a brief pulse has a time constant of 13.3 ms, as in patches",
     measure: paired.tau, mean: 13.3 ms, sem: 1.9 ms, <<: *fitted}
  - {claim: "One brief pulse depresses the next response by up to 61.8%, as in patches",
     measure: paired.max_depression, mean: 61.8 %, sem: 5.2 %, <<: *fitted}
  - {claim: "Noise analysis finds a peak open probability of 0.613, as in patches",
     measure: brief.apparent_open_probability, mean: 0.613, sem: 0.020, <<: *fitted}
  - {claim: "The peak response to a long pulse is half-maximal at 1.53 mM, as in patches",
     measure: peaks.ec50, mean: 1.53 mM, sem: 0.11, scale: log10, <<: *fitted}
  - {claim: "The peak response to a long pulse has a Hill coefficient of 0.99, as in patches",
     measure: peaks.hill, mean: 0.99, sem: 0.17, <<: *fitted}
  - {claim: "Prior exposure to 10.5 µM of glutamate halves the response, as in patches",
     measure: exposed.ic50, mean: 10.5 uM, sem: 0.12, scale: log10, <<: *fitted}
  - {claim: "Inhibition by prior exposure has a Hill coefficient of 0.84, as in patches",
     measure: exposed.hill, mean: 0.84, sem: 0.17, <<: *fitted}
