aiispec: 1
title: One vesicle on AII-HR97 receptors at an arboreal tip of the AII amacrine cell
description: >-
  The receptor scheme takes the place of a prescribed conductance in synthetic cells. The number of
  channels is chosen to give the recorded quantal conductance of 480 pS. The transmitter is the
  paper's estimate for one vesicle. The EPSP is the median of 15 cells that are grown with the size
  and constants of the example cell, each of which gives the median of the five arboreal tips
  nearest the modal path length.
sources:
  hartveit2018:
    cite: Hartveit, Zandt, Madsen, Castilho, Mørkve and Veruki 2018, Brain Structure and Function
    doi: 10.1007/s00429-017-1520-1
  hartveit2022:
    cite: Hartveit, Veruki and Zandt 2022, J Neurosci 42:1630
    doi: 10.1523/JNEUROSCI.0695-21.2021
subject: {species: Rattus norvegicus, sex: F, age: P4W/P7W}

# The 75 runs are too slow to repeat for every constant. aii_integration has the same EPSP.
sensitivity: {skip: [quantum]}

model:
  neuroml: specs:cells/aii_02.cell.nml

sites:
  arboreal_tips: {region: arboreal, pick: typical_tip, count: 5}

experiments:
  patch:
    protocol: transmitter_profile
    model: {neuroml: "specs:receptors/aii_hr97.channel.nml"}
    profile: &cleft [{peak: 3 mM, decay: 0.1 ms}, {peak: 0.5 mM, decay: 1 ms}]
  quantum:
    protocol: synaptic_input
    population: specs:cells/aii_examples.csv
    keep_traces: first_row
    model:
      morphology: $file
      seed: $seed
      individual: $individual
      cm: $cm
      rm: $rm
      ri: $ri
      e_leak: -60 mV
      compartments: {d_lambda: 0.03}
    at: arboreal_tips
    synapse: &ampa
      receptor: specs:receptors/aii_hr97.channel.nml
      channels: 54
      transmitter: *cleft
  clamped:
    protocol: recording
    stimuli:
      clamp: {voltage_clamp: soma, series_resistance: 0 MOhm, levels: [{value: -60 mV, duration: 10 ms}]}
      release: {synapse: *ampa, at: soma, times: [1 ms]}
    record: {synapse: {current: release}}
    duration: 10 ms

targets:
  - claim: One vesicle gives the recorded quantal current of 29 pA
    measure: clamped.synapse.peak
    value: -29 pA
    rtol: 0.02
    evidence: calibrated
    basis: measured
    source: hartveit2022
    where: Methods
    note: The number of channels was chosen for it.
  - claim: The scheme gives the same current in a cell as in a patch
    measure: clamped.synapse.peak
    relative_to: patch.peak
    value: -79.38 pA
    rtol: 0.01
    evidence: theory
    basis: derived
    note: 54 channels × 24.5 pS × −60 mV.
  - claim: One vesicle at an arboreal tip evokes about 7 mV there
    measure: quantum.local_peak
    across: {site: median}
    statistic: median
    value: 7 mV
    rtol: 0.25
    basis: simulated
    source: hartveit2022
    where: Fig. 1
    note: The paper used a conductance waveform of the same peak.
