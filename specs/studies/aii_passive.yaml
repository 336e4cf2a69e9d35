aiispec: 1
title: Passive properties and signal attenuation of the AII amacrine cell
description: >-
  Thirteen cells, each with one row of the paper's Table 2, against the paper's population means.
  Tip rows use one tip a cell, near the modal path length. Figures 7 and 8 are drawn from cell 2,
  which is the example of Fig. 4 and is assumed to be theirs too.
sources:
  zandt2018:
    cite: Zandt, Veruki and Hartveit 2018, Brain Struct Funct
    doi: 10.1007/s00429-018-1696-z
subject: {species: Rattus norvegicus, sex: F, age: P5W/P7W}

population: specs:cells/aii_cells.csv
ignore_columns: [rs]  # the electrode of each original recording

model:
  morphology: $file
  labels: {arboreal: 3, apical: 4, lobular: 7}   # for SWC files that replace the synthetic cells
  cm: $cm
  rm: $rm
  ri: $ri
  e_leak: -60 mV

sites:
  arboreal_tip: {region: arboreal, pick: typical_tip}
  lobular_tip: {region: lobular, pick: typical_tip}

experiments:
  cell: {protocol: properties}
  dendrites:
    protocol: properties
    region: $part
    sweep: {part: [arboreal, lobular]}
  # The paper fits the decay after a long pulse, which in a passive cell mirrors this charging.
  charging:
    protocol: current_step
    at: soma
    amplitude: 2 pA
    duration: 200 ms
    fit_window: [5 ms, 200 ms]
  # Each of these also gives the whole cell's RMS attenuation at its frequency.
  soma_to_arboreal: {protocol: impedance, from: soma, to: arboreal_tip, frequency: 0 Hz}
  soma_to_lobular: {protocol: impedance, from: soma, to: lobular_tip, frequency: 100 Hz}
  soma: {protocol: impedance, from: soma, frequency: 1000 Hz}
  arboreal_to_soma: {protocol: impedance, from: arboreal_tip, to: soma}
  lobular_to_soma: {protocol: impedance, from: lobular_tip, to: soma}
  example:
    protocol: impedance
    rows: [aii_02]
    from: $source
    frequency: $frequency
    sweep: {source: [lobular_tip, arboreal_tip], frequency: [0 Hz, 100 Hz]}
  survey:
    protocol: impedance
    rows: [aii_02]
    from: soma
    frequency: $frequency
    survey: all
    sweep: {frequency: [0 Hz, 100 Hz]}

targets:
  # The constants as set.
  - {measure: cell.cm, statistic: mean, mean: 0.91 uF/cm2, sd: 0.14 uF/cm2, n: 13,
     evidence: input, source: zandt2018, where: Table 1}
  - {measure: cell.rm, statistic: mean, mean: 30.2 kOhm*cm2, sd: 8.7 kOhm*cm2, n: 13,
     evidence: input, source: zandt2018, where: Table 1}
  - {measure: cell.ri, statistic: mean, mean: 198 Ohm*cm, sd: 62 Ohm*cm, n: 13,
     evidence: input, source: zandt2018, where: Table 1}

  # The anatomy to which the synthetic cells are grown.
  - {measure: cell.area, statistic: mean, mean: 1967 um2, sd: 386 um2, n: 13,
     evidence: calibrated, source: zandt2018, where: Table 1}
  - {measure: cell.area, statistic: each, min: 1300 um2, max: 2527 um2,
     evidence: calibrated, source: zandt2018, where: Table 1}
  - {measure: cell.sections, statistic: mean, mean: 390, sd: 120, n: 13,
     evidence: calibrated, source: zandt2018, where: Methods}
  - {measure: cell.sections, statistic: each, min: 210, max: 624,
     evidence: calibrated, source: zandt2018, where: Methods}
  - {measure: cell.length, statistic: each, min: 500 um, max: 1630 um,
     evidence: calibrated, note: The range is not in the text of the paper.}
  - {measure: cell.soma_area, relative_to: cell.area, statistic: mean, mean: 10.9 %, sd: 4.8 %, n: 43,
     evidence: calibrated, source: zandt2018, where: Discussion}
  - {measure: dendrites.typical_tip_distance, when: {part: arboreal}, statistic: each,
     min: 40 um, max: 60 um,
     evidence: calibrated, source: zandt2018, where: Fig. 8B}
  - {measure: dendrites.farthest_tip_distance, when: {part: lobular}, statistic: each, max: 30 um,
     evidence: calibrated, source: zandt2018, where: Fig. 8B}

  # These follow from the area.
  - {measure: cell.membrane_time_constant, statistic: mean, mean: 27.2 ms, sd: 7.6 ms, n: 13,
     evidence: calibrated, source: zandt2018, where: Table 1}
  - {measure: cell.input_resistance, statistic: mean, mean: 1647 MOhm, sd: 524 MOhm, n: 13,
     evidence: calibrated, source: zandt2018, where: Table 1}
  - {measure: cell.capacitance, statistic: mean, mean: 17.8 pF, sd: 3.7 pF, n: 13,
     evidence: calibrated, source: zandt2018, where: Table 1}
  - {measure: soma.input_cutoff, statistic: mean, mean: 6.5 Hz, sd: 1.7 Hz, n: 13,
     evidence: calibrated, source: zandt2018, where: Fig. 7I}

  # The taper is tuned on the first of these, and the second follows from it.
  - {measure: soma_to_arboreal.rms_attenuation, statistic: mean, mean: 2.4 %, sd: 1.1 %, n: 13,
     evidence: calibrated, source: zandt2018, where: Table 1 at 0 Hz}
  - {measure: soma_to_arboreal.dc_attenuation, statistic: mean, mean: 3.5 %, sd: 2.0 %, n: 13,
     evidence: calibrated, source: zandt2018, where: Fig. 7C}

  # Predictions.
  - {measure: soma_to_lobular.rms_attenuation, statistic: mean, mean: 9.9 %, sd: 4.7 %, n: 13,
     source: zandt2018, where: Table 1 at 100 Hz}
  - {measure: soma.rms_attenuation, statistic: mean, mean: 61.9 %, sd: 8.0 %, n: 13,
     source: zandt2018, where: Table 1 at 1000 Hz}
  - {measure: soma_to_arboreal.cutoff, statistic: mean, mean: 250 Hz, sd: 120 Hz, n: 13,
     source: zandt2018, where: Fig. 7C}
  - {measure: soma_to_lobular.dc_attenuation, statistic: mean, mean: 0.83 %, sd: 0.82 %, n: 13,
     source: zandt2018, where: Fig. 7D}
  - {measure: soma_to_lobular.cutoff, statistic: mean, mean: 5.1 kHz, sd: 6.7 kHz, n: 13,
     source: zandt2018, where: Fig. 7D}
  - {measure: arboreal_to_soma.dc_attenuation, statistic: mean, mean: 26 %, sd: 11 %, n: 13,
     source: zandt2018, where: Fig. 7F}
  - {measure: arboreal_to_soma.cutoff, statistic: mean, mean: 31 Hz, sd: 22 Hz, n: 13,
     source: zandt2018, where: Fig. 7F}
  - {measure: lobular_to_soma.dc_attenuation, statistic: mean, mean: 9.7 %, sd: 8.7 %, n: 13,
     source: zandt2018, where: Fig. 7G}
  - {measure: lobular_to_soma.cutoff, statistic: mean, mean: 130 Hz, sd: 200 Hz, n: 13,
     source: zandt2018, where: Fig. 7G}
  - {measure: survey.max_impedance_ratio, when: {frequency: 0 Hz}, value: 1.3, rtol: 0.25,
     source: zandt2018, where: Fig. 8A}
  - {measure: survey.max_impedance_ratio, when: {frequency: 100 Hz}, value: 6, rtol: 0.25,
     source: zandt2018, where: Fig. 8A}

  - {measure: charging.time_constant, relative_to: cell.membrane_time_constant, statistic: each,
     value: 1, rtol: 0.02, evidence: theory, source: zandt2018, where: Fig. 6G}

figures:
  - x: cell.membrane_time_constant
    y: charging.time_constant
    x_label: Rm Cm
    y_label: Fitted time constant
    title: The time constant in current clamp against Rm Cm (Fig. 6G)
