aiispec: 1
title: Fitting the RH03 scheme to the AMPA receptors of the AII amacrine cell
description: >-
  The ten free rates are fitted again to the patches, with the open probability at half weight, as
  in the paper. Starts lie within a factor of 2 of the published rates, of which gamma2 is inferred,
  as is the diagram. The paper took 300 starts, and this takes 3. Every row is judged at the rates
  that the fit finds.
sources:
  hartveit2018:
    cite: Hartveit, Zandt, Madsen, Castilho, Mørkve and Veruki 2018, Brain Structure and Function
    doi: 10.1007/s00429-017-1520-1
subject: {species: Rattus norvegicus, sex: F, age: P4W/P7W}

parameters: {starts: 3, seed: 0}

model:
  neuroml: specs:receptors/aii_rh03.channel.nml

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

  fit:
    protocol: kinetic_fit
    targets: [observables, open_probability]
    starts: $starts
    start_range: 2
    seed: $seed
    tolerance: 0.01
  score: {protocol: kinetic_fit, targets: observables, free: []}

targets:
  - {claim: "Apart from the open probability, AII-RH03 fits the patches to 1.27 standard errors RMS or better",
     measure: score.rms_deviation, max: 1.27, evidence: calibrated, basis: simulated, source: hartveit2018, where: Results}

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
     measure: brief.apparent_open_probability, mean: 0.613, sem: 0.040, <<: *fitted, within: 1, id: open_probability,
     known_deviation: {reason: "The paper's own fit misses it, with 0.468. It found that this scheme reaches 0.6 only by missing the EC50, the depression and the rise time.", observed: 0.48, rtol: 0.05},
     note: "The published SEM of 0.020 is doubled, which halves this row's weight. The band is still two published SEMs."}
  - {claim: "The peak response to a long pulse is half-maximal at 1.53 mM, as in patches",
     measure: peaks.ec50, mean: 1.53 mM, sem: 0.11, scale: log10,
     known_deviation: {reason: "The paper's own fit misses it, with 0.82 mM. A higher EC50 would lower the open probability further.", observed: 0.817 mM, rtol: 0.05},
     <<: *fitted}
  - {claim: "The peak response to a long pulse has a Hill coefficient of 0.99, as in patches",
     measure: peaks.hill, mean: 0.99, sem: 0.17, <<: *fitted}
  - {claim: "Prior exposure to 10.5 µM of glutamate halves the response, as in patches",
     measure: exposed.ic50, mean: 10.5 uM, sem: 0.12, scale: log10, <<: *fitted}
  - {claim: "Inhibition by prior exposure has a Hill coefficient of 0.84, as in patches",
     measure: exposed.hill, mean: 0.84, sem: 0.17, <<: *fitted}
