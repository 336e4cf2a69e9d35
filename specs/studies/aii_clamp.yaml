aiispec: 1
title: The limits of voltage clamp in the AII amacrine cell
description: >-
  A perfect clamp at the soma against a uniform potassium conductance, and one quantal synaptic
  current seen through a series resistance. The example is cell 2. The paper's two synaptic sites
  cannot be identified on another cell, so each row is the median over five tips: the arboreal
  tips nearest the modal path length, or the lobular tips nearest the soma.
sources:
  zandt2018:
    cite: Zandt, Veruki and Hartveit 2018, Brain Struct Funct
    doi: 10.1007/s00429-018-1696-z
subject: {species: Rattus norvegicus, sex: F, age: P5W/P7W}
caveats:
  - >-
    assumed: the leak reverses at -50 mV in the steady-state experiments. The paper gives no value
    for them, and its mean resting potential is -50.4 mV

parameters:
  e_leak: -50 mV

population: specs:cells/aii_cells.csv
ignore_columns: [rs]  # the electrode of each original recording

model:
  morphology: $file
  labels: {arboreal: 3, apical: 4, lobular: 7}   # for SWC files that replace the synthetic cells
  cm: $cm
  rm: $rm
  ri: $ri
  e_leak: $e_leak

sites:
  arboreal_tips: {region: arboreal, pick: typical_tip, count: 5}
  lobular_tips: {region: lobular, pick: nearest_tip, count: 5}

experiments:
  limit: {protocol: space_clamp, at: soma, command: -40 mV, reversal: -80 mV, limit: 1 mV}
  escape: &escape
    protocol: space_clamp
    rows: [aii_02]
    at: soma
    command: $command
    conductance: $gk
    reversal: -80 mV
    limit: null
    sweep: {command: [-40 mV], gk: [0.018 mS/cm2, 0.13 mS/cm2, 0.29 mS/cm2]}
  commands:
    <<: *escape
    sweep:
      command: [-60 mV, -40 mV, -20 mV, 0 mV]
      gk: [0 mS/cm2, 0.1 mS/cm2, 0.25 mS/cm2, 0.5 mS/cm2, 0.75 mS/cm2, 1 mS/cm2]
  quantum:
    protocol: synaptic_input
    rows: [aii_02]
    set: {e_leak: -60 mV}
    at: soma
    synapse: &quantum {peak: 480 pS, rise: 224 us, decay: 760 us, reversal: 0 mV}
  arboreal: &epsc
    protocol: clamped_synapse
    rows: [aii_02]
    set: {e_leak: -60 mV}
    at: arboreal_tips
    synapse: *quantum
    clamp_at: soma
    holding: -60 mV
    series_resistance: $electrode
    sweep: {electrode: [1 MOhm, 10 MOhm, 25 MOhm, 50 MOhm, 100 MOhm]}
  lobular:
    <<: *epsc
    at: lobular_tips

targets:
  - measure: limit.max_current
    statistic: mean
    mean: 26 pA
    sd: 7 pA
    n: 13
    evidence: calibrated
    source: zandt2018
    where: Fig. 9D
    known_deviation:
      observed: 33.95 pA
      rtol: 0.02
      reason: >-
        The mean is 1.14 SD too high. In each cell the current is 1 mV over the product of input
        resistance and RMS attenuation at DC, to 1.3%. Only the mean attenuation is tuned, and the
        synthetic cells spread more widely (0.9-5.9%, against 1.3-5.1%), which raises the mean of
        its inverse. Cells 6 and 8, with the lowest Ri, give 56 and 58 pA.

  # These follow from the area.
  - {measure: escape.clamp_current, when: {gk: 0.018 mS/cm2}, value: 20 pA, rtol: 0.25,
     evidence: calibrated, source: zandt2018, where: Fig. 9A}
  - {measure: escape.clamp_current, when: {gk: 0.13 mS/cm2}, value: 100 pA, rtol: 0.25,
     evidence: calibrated, source: zandt2018, where: Fig. 9A}
  - {measure: escape.clamp_current, when: {gk: 0.29 mS/cm2}, value: 200 pA, rtol: 0.25,
     evidence: calibrated, source: zandt2018, where: Fig. 9A}

  - {measure: quantum.conductance_rise_time, value: 340 us, rtol: 0.01,
     evidence: theory, source: zandt2018, where: Fig. 9E}

  - {measure: arboreal.peak_ratio, when: {electrode: 1 MOhm}, statistic: median,
     value: 0.50, rtol: 0.25, source: zandt2018, where: Fig. 9E}
  - {measure: arboreal.peak_ratio, when: {electrode: 50 MOhm}, statistic: median,
     value: 0.30, rtol: 0.25, source: zandt2018, where: Fig. 9E}
  - {measure: arboreal.peak_ratio, when: {electrode: 100 MOhm}, statistic: median,
     value: 0.25, rtol: 0.25, source: zandt2018, where: Fig. 9E}

  - {measure: arboreal.width_ratio, when: {electrode: 1 MOhm}, statistic: median,
     value: 2.0, rtol: 0.25, source: zandt2018, where: Fig. 9F}
  - {measure: arboreal.width_ratio, when: {electrode: 50 MOhm}, statistic: median,
     value: 3.0, rtol: 0.25, source: zandt2018, where: Fig. 9F}
  - {measure: arboreal.width_ratio, when: {electrode: 100 MOhm}, statistic: median,
     value: 3.8, rtol: 0.25, source: zandt2018, where: Fig. 9F}

  - {measure: lobular.peak_ratio, when: {electrode: 1 MOhm}, statistic: median,
     value: 0.80, rtol: 0.25, source: zandt2018, where: Fig. 9G}
  - {measure: lobular.peak_ratio, when: {electrode: 50 MOhm}, statistic: median,
     value: 0.45, rtol: 0.25, source: zandt2018, where: Fig. 9G}
  - {measure: lobular.peak_ratio, when: {electrode: 100 MOhm}, statistic: median,
     value: 0.30, rtol: 0.25, source: zandt2018, where: Fig. 9G}

  - {measure: lobular.width_ratio, when: {electrode: 1 MOhm}, statistic: median,
     value: 1.2, rtol: 0.25, source: zandt2018, where: Fig. 9H}
  - {measure: lobular.width_ratio, when: {electrode: 50 MOhm}, statistic: median,
     value: 2.15, rtol: 0.25, source: zandt2018, where: Fig. 9H}
  - {measure: lobular.width_ratio, when: {electrode: 100 MOhm}, statistic: median,
     value: 3.0, rtol: 0.25, source: zandt2018, where: Fig. 9H}

figures:
  - {x: gk, y: commands.clamp_current, by: command,
     x_label: Potassium conductance, y_label: Clamp current,
     title: Clamp current against potassium conductance (Fig. 9B)}
  - {x: gk, y: commands.rms_error, by: command,
     x_label: Potassium conductance, y_label: RMS error,
     title: Clamp error against potassium conductance (Fig. 9C)}
  - {x: commands.clamp_current, y: commands.rms_error, by: command,
     x_label: Clamp current, y_label: RMS error,
     title: Clamp error against current (Fig. 9D)}
  - {x: electrode, y: [arboreal.peak_ratio, lobular.peak_ratio], statistic: median,
     x_label: Series resistance, y_label: Relative peak,
     title: Peak of the synaptic current over that in a perfect clamp (Fig. 9E and G)}
  - {x: electrode, y: [arboreal.width_ratio, lobular.width_ratio], statistic: median,
     x_label: Series resistance, y_label: Relative width,
     title: Width of the synaptic current over that in a perfect clamp (Fig. 9F and H)}
