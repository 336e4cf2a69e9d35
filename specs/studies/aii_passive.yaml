aiispec: 1
title: Passive properties and signal attenuation of the AII amacrine cell
description: >-
  Thirteen cells, each with one row of the paper's Table 2, against the paper's population means.
  The paper's example, cell 2, is judged by the median of 15 cells that are grown with its size and
  constants. Tip rows use one tip a cell, near the modal path length.
sources:
  zandt2018:
    cite: Zandt, Veruki and Hartveit 2018, Brain Struct Funct
    doi: 10.1007/s00429-018-1696-z
subject: {species: Rattus norvegicus, sex: F, age: P5W/P7W}
caveats:
  - "assumed: the example cell of Figs 7 and 8 is cell 2, which is that of Fig. 4"
  - >-
    --uncertainty draws the published errors of Cm, Rm, Ri and diameter independently. That overstates
    them, since in the fits they offset each other

parameters:
  cells: specs:cells/aii_cells.csv
  examples: specs:cells/aii_examples.csv
  seed: null         # these two are for rows whose file is a recipe
  individual: null

population: $cells
ignore_columns: [rs]  # the electrode of each original recording

model:
  morphology: $file
  seed: $seed
  individual: $individual
  labels: {arboreal: 3, apical: 4, lobular: 7}   # for SWC files that replace the synthetic cells
  cm: $cm
  rm: $rm
  ri: $ri
  e_leak: -60 mV

sites:
  arboreal_tip: {region: arboreal, pick: typical_tip}
  lobular_tip: {region: lobular, pick: typical_tip}

# The errors of Table 1 of Zandt et al. 2018, for --uncertainty.
uncertain:
  scale.cm: {distribution: lognormal, sd: 19.5 %}
  scale.rm: {distribution: lognormal, sd: 18.5 %}
  scale.ri: {distribution: lognormal, sd: 34.2 %}
  diameter_offset: {distribution: uniform, min: -0.1 um, max: 0.1 um}
sensitivity: {draws: 16, rows: 3, min_diameter: 0.1 um, skip_draws: survey}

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

  # The example cell.
  outward:
    <<: &example {protocol: impedance, population: $examples, keep_traces: first_row}
    from: soma
    to: $tip
    sweep: {tip: [arboreal_tip, lobular_tip]}
  inward:
    <<: *example
    from: $tip
    to: soma
    frequency: $frequency
    sweep: {tip: [arboreal_tip, lobular_tip], frequency: [0 Hz, 100 Hz]}
  survey:
    <<: *example
    from: soma
    frequency: $frequency
    survey: all
    sweep: {frequency: [0 Hz, 100 Hz]}

targets:
  # The constants as set. The paper fitted them to its recordings.
  - {claim: The membrane has the published specific capacitance,
     measure: cell.cm, mean: 0.91 uF/cm2, sd: 0.14 uF/cm2, where: Table 1,
     <<: &given {statistic: mean, n: 13, evidence: input, basis: measured, source: zandt2018}}
  - {claim: The membrane has the published specific resistance,
     measure: cell.rm, mean: 30.2 kOhm*cm2, sd: 8.7 kOhm*cm2, where: Table 1, <<: *given}
  - {claim: The cytoplasm has the published resistivity,
     measure: cell.ri, mean: 198 Ohm*cm, sd: 62 Ohm*cm, where: Table 1, <<: *given}

  # The anatomy to which the synthetic cells are grown.
  - {claim: The cells have the membrane area of the reconstructed ones,
     measure: cell.area, statistic: mean, mean: 1967 um2, sd: 386 um2, n: 13, where: Table 1,
     <<: &anatomy {evidence: calibrated, basis: measured, source: zandt2018}}
  - {claim: The cells have the membrane area of the reconstructed ones,
     measure: cell.area, statistic: each, min: 1300 um2, max: 2527 um2, where: Table 1,
     <<: *anatomy}
  - {claim: The cells have as many branches as the reconstructed ones,
     measure: cell.sections, statistic: mean, mean: 390, sd: 120, n: 13, where: Methods,
     <<: *anatomy}
  - {claim: The cells have as many branches as the reconstructed ones,
     measure: cell.sections, statistic: each, min: 210, max: 624, where: Methods, <<: *anatomy}
  - {claim: Each cell has between 0.5 and 1.6 mm of dendrite,
     measure: cell.length, statistic: each, min: 500 um, max: 1630 um,
     evidence: calibrated, basis: assumed, note: The range is not in the text of the paper.}
  - {claim: The soma holds about a tenth of the membrane,
     measure: cell.soma_area, relative_to: cell.area, statistic: mean,
     mean: 10.9 %, sd: 4.8 %, n: 43, where: Discussion, <<: *anatomy}
  - {claim: Arboreal dendrites typically end 40 to 60 µm from the soma,
     measure: dendrites.typical_tip_distance, when: {part: arboreal}, statistic: each,
     min: 40 um, max: 60 um, where: Fig. 8B, <<: *anatomy}
  - {claim: Lobular dendrites end within 30 µm of the soma,
     measure: dendrites.farthest_tip_distance, when: {part: lobular}, statistic: each,
     max: 30 um, where: Fig. 8B, <<: *anatomy}

  # These follow from the area and the constants.
  - {claim: The membrane time constant is about 27 ms,
     measure: cell.membrane_time_constant, statistic: mean, mean: 27.2 ms, sd: 7.6 ms, n: 13,
     where: Table 1, <<: *anatomy}
  - {claim: The input resistance of an uncoupled cell is about 1.6 GΩ,
     measure: cell.input_resistance, statistic: mean, mean: 1647 MOhm, sd: 524 MOhm, n: 13,
     where: Table 1, <<: *anatomy}
  - {claim: The whole cell has a capacitance of about 18 pF,
     measure: cell.capacitance, statistic: mean, mean: 17.8 pF, sd: 3.7 pF, n: 13,
     where: Table 1, <<: *anatomy}
  - {claim: The soma's input impedance falls off above about 6.5 Hz,
     measure: soma.input_cutoff, mean: 6.5 Hz, sd: 1.7 Hz, where: Fig. 7I, evidence: calibrated,
     <<: &population {statistic: mean, n: 13, basis: simulated, source: zandt2018}}

  # The taper is tuned on the first of these, and the second follows from it.
  - {claim: A steady signal from the soma loses about 2% over the whole cell,
     measure: soma_to_arboreal.rms_attenuation, mean: 2.4 %, sd: 1.1 %,
     where: Table 1 at 0 Hz, evidence: calibrated, <<: *population}
  - {claim: A steady signal from the soma loses 3 to 4% on its way to an arboreal tip,
     measure: soma_to_arboreal.dc_attenuation, mean: 3.5 %, sd: 2.0 %,
     where: Fig. 7C, evidence: calibrated, <<: *population}

  # Predictions for the population.
  - {claim: A signal from the soma loses a tenth over the cell at 100 Hz and 60% at 1 kHz,
     measure: soma_to_lobular.rms_attenuation, mean: 9.9 %, sd: 4.7 %,
     where: Table 1 at 100 Hz, <<: *population}
  - {claim: A signal from the soma loses a tenth over the cell at 100 Hz and 60% at 1 kHz,
     measure: soma.rms_attenuation, mean: 61.9 %, sd: 8.0 %,
     where: Table 1 at 1000 Hz, <<: *population}
  - {claim: Signals up to about 250 Hz pass from the soma to an arboreal tip,
     measure: soma_to_arboreal.cutoff, mean: 250 Hz, sd: 120 Hz, where: Fig. 7C, <<: *population}
  - {claim: A steady signal from the soma loses under 2% on its way to a lobular tip,
     measure: soma_to_lobular.dc_attenuation, mean: 0.83 %, sd: 0.82 %,
     where: Fig. 7D, <<: *population}
  - {claim: Signals of several kHz pass from the soma to a lobular tip,
     measure: soma_to_lobular.cutoff, mean: 5.1 kHz, sd: 6.7 kHz, where: Fig. 7D, <<: *population}
  - {claim: A steady signal from an arboreal tip loses a quarter on its way to the soma,
     measure: arboreal_to_soma.dc_attenuation, mean: 26 %, sd: 11 %,
     where: Fig. 7F, <<: *population}
  - {claim: Only signals up to about 30 Hz pass from an arboreal tip to the soma,
     measure: arboreal_to_soma.cutoff, mean: 31 Hz, sd: 22 Hz, where: Fig. 7F, <<: *population}
  - {claim: A steady signal from a lobular tip loses a tenth on its way to the soma,
     measure: lobular_to_soma.dc_attenuation, mean: 9.7 %, sd: 8.7 %,
     where: Fig. 7G, <<: *population}
  - {claim: Signals up to about 130 Hz pass from a lobular tip to the soma,
     measure: lobular_to_soma.cutoff, mean: 130 Hz, sd: 200 Hz, where: Fig. 7G, <<: *population}

  - {claim: Current clamp gives the time constant Rm·Cm,
     measure: charging.time_constant, relative_to: cell.membrane_time_constant, statistic: each,
     value: 1, rtol: 0.02, evidence: theory, basis: derived, source: zandt2018, where: Fig. 6G}

  # The example cell. Its size was chosen to give this input resistance.
  - {claim: The example cell has an input resistance of 2 GΩ,
     measure: survey.input_resistance, when: {frequency: 0 Hz}, value: 2000 MOhm,
     where: Fig. 7H, evidence: calibrated,
     <<: &median {statistic: median, rtol: 0.25, basis: simulated, source: zandt2018}}
  - {claim: The example cell's input impedance falls off above 4.5 Hz,
     measure: survey.input_cutoff, when: {frequency: 0 Hz}, value: 4.5 Hz,
     where: Fig. 7H, <<: *median, note: This follows almost wholly from Rm·Cm.}
  - {claim: "In the example cell, a steady signal loses 2.9% from the soma to an arboreal tip",
     measure: outward.dc_attenuation, when: {tip: arboreal_tip}, value: 2.9 %,
     where: Fig. 7B, <<: *median}
  - {claim: "In the example cell, signals up to 160 Hz pass from the soma to an arboreal tip",
     measure: outward.cutoff, when: {tip: arboreal_tip}, value: 160 Hz,
     where: Fig. 7B, <<: *median}
  - {claim: "In the example cell, a steady signal loses 0.5% from the soma to a lobular tip",
     measure: outward.dc_attenuation, when: {tip: lobular_tip}, value: 0.5 %,
     where: Fig. 7B, <<: *median,
     known_deviation: {observed: 0.284 %, rtol: 0.02, reason:
       "It is 43% too small. The loss arises in the apical dendrite and along the lobular branch,
       and the size of each is a guess. The path to the paper's tip probably carries the current
       of more membrane."}}
  - {claim: "In the example cell, signals up to 2.2 kHz pass from the soma to a lobular tip",
     measure: outward.cutoff, when: {tip: lobular_tip}, value: 2.2 kHz,
     where: Fig. 7B, <<: *median}
  - {claim: "In the example cell, a steady signal loses 15% from an arboreal tip to the soma",
     measure: inward.dc_attenuation, when: {tip: arboreal_tip, frequency: 0 Hz}, value: 15 %,
     where: Fig. 7E, <<: *median}
  - {claim: "In the example cell, signals up to 30 Hz pass from an arboreal tip to the soma",
     measure: inward.cutoff, when: {tip: arboreal_tip, frequency: 0 Hz}, value: 30 Hz,
     where: Fig. 7E, <<: *median}
  - {claim: "In the example cell, a steady signal loses 3.2% from a lobular tip to the soma",
     measure: inward.dc_attenuation, when: {tip: lobular_tip, frequency: 0 Hz}, value: 3.2 %,
     where: Fig. 7E, <<: *median,
     known_deviation: {observed: 9.26 %, rtol: 0.02, reason:
       "It is 2.9 times too large. About 210 MΩ lie between a synthetic lobular tip and the soma,
       where the paper's value implies 66 MΩ. Lobular and arboreal branches share one rule for
       diameters, which makes them about 0.4 µm thick. The mean of the paper's 13 cells is 9.7%,
       so its example is also unusually well coupled."}}
  - {claim: "In the example cell, signals up to 120 Hz pass from a lobular tip to the soma",
     measure: inward.cutoff, when: {tip: lobular_tip, frequency: 0 Hz}, value: 120 Hz,
     where: Fig. 7E, <<: *median,
     known_deviation: {observed: 42.3 Hz, rtol: 0.02, reason:
       "It is 65% too low, for the same cause as the attenuation from this tip: the cell's 18 pF
       are charged through 210 MΩ, and not through 66 MΩ."}}
  - {claim: &tips "The input impedance at a tip reaches 1.3 times the soma's at DC, and 6 times at 100 Hz",
     measure: survey.max_impedance_ratio, when: {frequency: 0 Hz}, value: 1.3,
     where: Fig. 8A, <<: *median}
  - {claim: *tips, measure: survey.max_impedance_ratio, when: {frequency: 100 Hz}, value: 6,
     where: Fig. 8A, <<: *median}
  - {claim: &normalized "A current has nearly the same effect at the soma, wherever it enters",
     measure: survey.max_attenuation, when: {frequency: 0 Hz}, statistic: median, max: 4 %,
     basis: simulated, source: zandt2018, where: Fig. 8C}
  - {claim: *normalized,
     measure: survey.max_attenuation, when: {frequency: 100 Hz}, statistic: median, max: 20 %,
     basis: simulated, source: zandt2018, where: Fig. 8C}

figures:
  - x: cell.membrane_time_constant
    y: charging.time_constant
    x_label: Rm Cm
    y_label: Fitted time constant
    title: The time constant in current clamp against Rm Cm (Fig. 6G)
