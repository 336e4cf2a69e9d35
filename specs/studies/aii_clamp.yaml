aiispec: 1
title: The limits of voltage clamp in the AII amacrine cell
description: >-
  A perfect clamp at the soma against a uniform potassium conductance, and one quantal synaptic
  current seen through a series resistance. The paper's example, cell 2, is judged by the median of
  15 cells that are grown with its size and constants. The paper's two synaptic sites cannot be
  identified on another cell, so each cell gives the median of five tips: the arboreal tips nearest
  the modal path length, or the lobular tips nearest the soma.
sources:
  zandt2018:
    cite: Zandt, Veruki and Hartveit 2018, Brain Struct Funct
    doi: 10.1007/s00429-018-1696-z
subject: {species: Rattus norvegicus, sex: F, age: P5W/P7W}
caveats:
  - "assumed: the example cell of Fig. 9 is cell 2, which is that of Fig. 4"
  - >-
    assumed: the leak reverses at -50 mV in the steady-state experiments. The paper gives no value
    for them, and its mean resting potential is -50.4 mV
  - >-
    --uncertainty draws the published errors of Cm, Rm, Ri and diameter independently. That overstates
    them, since in the fits they offset each other

parameters:
  cells: specs:cells/aii_cells.csv
  examples: specs:cells/aii_examples.csv
  seed: null         # these two are for rows whose file is a recipe
  individual: null
  e_leak: -50 mV

population: $examples
ignore_columns: [rs]  # the electrode of each original recording

model:
  morphology: $file
  seed: $seed
  individual: $individual
  labels: {arboreal: 3, apical: 4, lobular: 7}   # for SWC files that replace the synthetic cells
  cm: $cm
  rm: $rm
  ri: $ri
  e_leak: $e_leak

sites:
  arboreal_tips: {region: arboreal, pick: typical_tip, count: 5}
  lobular_tips: {region: lobular, pick: nearest_tip, count: 5}

# The errors of Table 1 of Zandt et al. 2018, for --uncertainty.
uncertain:
  scale.cm: {distribution: lognormal, sd: 19.5 %}
  scale.rm: {distribution: lognormal, sd: 18.5 %}
  scale.ri: {distribution: lognormal, sd: 34.2 %}
  diameter_offset: {distribution: uniform, min: -0.1 um, max: 0.1 um}
sensitivity: {draws: 16, rows: 3, min_diameter: 0.1 um}

experiments:
  limit:
    <<: &limit {protocol: space_clamp, at: soma, command: -40 mV, reversal: -80 mV, limit: 1 mV}
    population: $cells
  example_limit: {<<: *limit, keep_traces: first_row}
  escape: &escape
    protocol: space_clamp
    keep_traces: first_row
    at: soma
    command: $command
    conductance: $gk
    reversal: -80 mV
    limit: null
    sweep: {command: [-40 mV], gk: [0.018 mS/cm2, 0.13 mS/cm2, 0.29 mS/cm2]}
  commands:
    <<: *escape
    population: $cells
    rows: [aii_02]
    sweep:
      command: [-60 mV, -40 mV, -20 mV, 0 mV]
      gk: [0 mS/cm2, 0.1 mS/cm2, 0.25 mS/cm2, 0.5 mS/cm2, 0.75 mS/cm2, 1 mS/cm2]
  quantum:
    protocol: synaptic_input
    population: $cells
    rows: [aii_02]
    set: {e_leak: -60 mV}
    at: soma
    synapse: &quantum {peak: 480 pS, rise: 224 us, decay: 760 us, reversal: 0 mV}
  arboreal: &epsc
    protocol: clamped_synapse
    keep_traces: first_row
    set: {e_leak: -60 mV}
    at: arboreal_tips
    synapse: *quantum
    clamp_at: soma
    holding: -60 mV
    dt: 5 us
    series_resistance: $electrode
    sweep: {electrode: [1 MOhm, 50 MOhm, 100 MOhm]}
  lobular:
    <<: *epsc
    at: lobular_tips

targets:
  - claim: The clamp holds the cell to within 1 mV only for currents under about 26 pA
    measure: limit.max_current
    statistic: mean
    mean: 26 pA
    sd: 7 pA
    n: 13
    evidence: calibrated
    basis: simulated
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
  - {claim: The clamp holds the example cell to within 1 mV up to 23 pA,
     measure: example_limit.max_current, value: 23 pA, where: Fig. 9D,
     <<: &median {statistic: median, rtol: 0.25, basis: simulated, source: zandt2018}}
  - {claim: At a clamp current of 20 pA the farthest tips escape by 1.5 mV,
     measure: escape.max_error, when: {gk: 0.018 mS/cm2}, value: 1.5 mV,
     where: Fig. 9A, <<: *median}

  # These follow from the area.
  - {claim: &current "Three potassium conductances draw clamp currents of 20, 100 and 200 pA",
     measure: escape.clamp_current, when: {gk: 0.018 mS/cm2}, value: 20 pA,
     evidence: calibrated, where: Fig. 9A, <<: *median}
  - {claim: *current, measure: escape.clamp_current, when: {gk: 0.13 mS/cm2}, value: 100 pA,
     evidence: calibrated, where: Fig. 9A, <<: *median}
  - {claim: *current, measure: escape.clamp_current, when: {gk: 0.29 mS/cm2}, value: 200 pA,
     evidence: calibrated, where: Fig. 9A, <<: *median}

  - {claim: The synaptic conductance rises from 10 to 90% in 340 µs,
     measure: quantum.conductance_rise_time, value: 340 us, rtol: 0.01,
     evidence: theory, basis: derived, source: zandt2018, where: Fig. 9E}

  - {claim: &smaller "An arboreal EPSC is recorded at half its size, and at a quarter through 100 MΩ",
     measure: arboreal.peak_ratio, when: {electrode: 1 MOhm}, value: 0.50, where: Fig. 9E,
     <<: &tips {across: {site: median}, <<: *median}}
  - {claim: *smaller, measure: arboreal.peak_ratio, when: {electrode: 50 MOhm}, value: 0.30,
     where: Fig. 9E, <<: *tips}
  - {claim: *smaller, measure: arboreal.peak_ratio, when: {electrode: 100 MOhm}, value: 0.25,
     where: Fig. 9E, <<: *tips}

  - {claim: &wider "An arboreal EPSC is recorded twice as wide, and nearly four times through 100 MΩ",
     measure: arboreal.width_ratio, when: {electrode: 1 MOhm}, value: 2.0,
     where: Fig. 9F, <<: *tips,
     known_deviation: {observed: 2.565, rtol: 0.02, reason:
       "It is 28% too wide. In 11 of the 15 cells nearly the whole arboreal tree hangs on one thin
       stem, through which the clamp must draw its charge. The four cells with two stems meet the
       rule. The paper's cell probably has several stems, or thicker ones."}}
  - {claim: *wider, measure: arboreal.width_ratio, when: {electrode: 50 MOhm}, value: 3.0,
     where: Fig. 9F, <<: *tips}
  - {claim: *wider, measure: arboreal.width_ratio, when: {electrode: 100 MOhm}, value: 3.8,
     where: Fig. 9F, <<: *tips}

  - {claim: &near_size "A lobular EPSC is recorded at 80% of its size, and at 30% through 100 MΩ",
     measure: lobular.peak_ratio, when: {electrode: 1 MOhm}, value: 0.80,
     where: Fig. 9G, <<: *tips}
  - {claim: *near_size, measure: lobular.peak_ratio, when: {electrode: 50 MOhm}, value: 0.45,
     where: Fig. 9G, <<: *tips}
  - {claim: *near_size, measure: lobular.peak_ratio, when: {electrode: 100 MOhm}, value: 0.30,
     where: Fig. 9G, <<: *tips}

  - {claim: &near_width "A lobular EPSC is recorded a fifth wider, and three times as wide through 100 MΩ",
     measure: lobular.width_ratio, when: {electrode: 1 MOhm}, value: 1.2,
     where: Fig. 9H, <<: *tips}
  - {claim: *near_width, measure: lobular.width_ratio, when: {electrode: 50 MOhm}, value: 2.15,
     where: Fig. 9H, <<: *tips}
  - {claim: *near_width, measure: lobular.width_ratio, when: {electrode: 100 MOhm}, value: 3.0,
     where: Fig. 9H, <<: *tips}

figures:
  - {traces: arboreal, when: {site: 1},
     title: An arboreal EPSC through three series resistances (Fig. 9E)}
  - {traces: lobular, when: {site: 1},
     title: A lobular EPSC through three series resistances (Fig. 9G)}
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
