aiispec: 1
title: Local and global synaptic integration in the AII amacrine cell
description: >-
  One quantal conductance evokes a large, brief EPSP where it enters and a small, slow one in the
  whole cell. The example is cell 2. The paper's sites cannot be identified on another cell, so
  each row is the median over five tips: the arboreal tips nearest the modal path length, or the
  lobular tips nearest the soma. Where the paper says only "almost no effect", the limit is ours.
sources:
  hartveit2022:
    cite: Hartveit, Veruki and Zandt 2022, J Neurosci 42:1630
    doi: 10.1523/JNEUROSCI.0695-21.2021
subject: {species: Rattus norvegicus, sex: U, age: P4W/P7W}

parameters:
  e_leak: -60 mV
  rm_factor: 1
  ri_factor: 1
  offset: 0 um

population: specs:cells/aii_cells.csv
ignore_columns: [rs]  # the electrode of each original recording

model:
  morphology: $file
  labels: {arboreal: 3, apical: 4, lobular: 7}   # for SWC files that replace the synthetic cells
  cm: $cm
  rm: $rm
  ri: $ri
  e_leak: $e_leak
  scale: {rm: $rm_factor, ri: $ri_factor}
  diameter_offset: $offset
  min_diameter: 0.1 um
  compartments: {d_lambda: 0.03}

sites:
  arboreal_tip: {region: arboreal, pick: typical_tip}
  arboreal_tips: {region: arboreal, pick: typical_tip, count: 5}
  lobular_tips: {region: lobular, pick: nearest_tip, count: 5}

experiments:
  arboreal:
    protocol: synaptic_input
    rows: [aii_02]
    at: arboreal_tips
    synapse: &quantum {peak: 480 pS, rise: 224 us, decay: 760 us, reversal: 0 mV}
    levels: [4 mV, 2 mV]
  lobular: {protocol: synaptic_input, rows: [aii_02], at: lobular_tips, synapse: *quantum}
  train:
    protocol: synaptic_input
    rows: [aii_02]
    at: arboreal_tip
    synapse: *quantum
    repeats: 15
    interval: 10 ms
  twice:
    protocol: synaptic_input
    rows: [aii_02]
    at: arboreal_tips
    synapse: *quantum
    times: [0 ms, 1 ms]
  pairs:
    protocol: summation
    rows: [aii_02]
    at: arboreal_tips
    synapse: *quantum
    intervals: [0 ms, 0.5 ms, 1 ms, 2 ms, 5 ms, 10 ms, 20 ms, 40 ms]
  membrane:
    protocol: synaptic_input
    rows: [aii_02]
    at: arboreal_tips
    synapse: *quantum
    sweep: {rm_factor: [0.5, 2]}
  cytoplasm:
    protocol: synaptic_input
    rows: [aii_02]
    at: arboreal_tips
    synapse: *quantum
    sweep: {ri_factor: [0.5, 1, 2]}
  diameter:
    protocol: synaptic_input
    rows: [aii_02]
    at: arboreal_tips
    synapse: *quantum
    sweep: {offset: [-0.1 um, 0.1 um]}
  map:
    protocol: synaptic_map
    set: {e_leak: -50 mV}
    synapse: *quantum

targets:
  # One event.
  - {measure: arboreal.local_peak, statistic: median,
     value: 7 mV, rtol: 0.25, source: hartveit2022, where: Fig. 1B,
     note: The paper's two tips give 6 and 7-8 mV.}
  - {measure: arboreal.soma_peak, statistic: median,
     min: 1.4 mV, max: 1.5 mV, source: hartveit2022, where: Fig. 1B,
     note: The paper's two tips give 1.4 and 1.5 mV.}
  - {measure: arboreal.local_width, statistic: median,
     value: 1.8 ms, rtol: 0.25, source: hartveit2022, where: Fig. 2E}
  - measure: lobular.local_peak
    statistic: median
    value: 1.9 mV
    rtol: 0.25
    source: hartveit2022
    where: Fig. 1C
    known_deviation:
      observed: 3.61 mV
      rtol: 0.02
      reason: >-
        It is 90% too large. The paper's site is an appendage close to the apical dendrite. The
        nearest synthetic lobular tips lie behind 6-11 um of dendrite that is about 0.4 um thick,
        since lobular and arboreal branches share one rule for diameters. On the apical dendrite
        itself the peak is 1.58 mV.
  - {measure: lobular.soma_peak, statistic: median,
     value: 1.6 mV, rtol: 0.25, source: hartveit2022, where: Fig. 1C}
  - {measure: arboreal.length_share, when: {level: 4 mV}, statistic: median,
     min: 1.5 %, max: 6 %, source: hartveit2022, where: Fig. 3E,
     note: Within a factor of 2 of 3%.}
  - {measure: arboreal.length_share, when: {level: 2 mV}, statistic: median,
     min: 3.5 %, max: 14 %, source: hartveit2022, where: Fig. 3E,
     note: Within a factor of 2 of 7%.}

  # Two events.
  - {measure: twice.soma_peak, statistic: median,
     value: 2.7 mV, rtol: 0.25, source: hartveit2022, where: Fig. 2C}
  - {measure: twice.local_peak, relative_to: arboreal.local_peak, statistic: median,
     value: 1.5, rtol: 0.25, source: hartveit2022, where: Fig. 2C}
  - {measure: pairs.shortfall, when: {interval: 1 ms}, statistic: median,
     min: 5 %, max: 20 %, source: hartveit2022, where: Fig. 2C,
     note: Within a factor of 2 of 10%.}
  - {measure: pairs.global_window, statistic: median,
     value: 55 ms, rtol: 0.25, source: hartveit2022, where: Fig. 2D}
  - {measure: pairs.local_window, statistic: median,
     value: 3 ms, rtol: 0.25, source: hartveit2022, where: Fig. 2E}

  # The change that other diameters make, within a factor of 1.5 of 30% and of 10%.
  - {measure: diameter.local_peak, when: {offset: 0.1 um}, statistic: median,
     minus: arboreal.local_peak, relative_to: arboreal.local_peak, absolute: true,
     min: 20 %, max: 45 %, source: hartveit2022, where: Fig. 1H}
  - {measure: diameter.soma_peak, when: {offset: 0.1 um}, statistic: median,
     minus: arboreal.soma_peak, relative_to: arboreal.soma_peak, absolute: true,
     min: 6.67 %, max: 15 %, source: hartveit2022, where: Fig. 1H}
  - {measure: diameter.local_peak, when: {offset: -0.1 um}, statistic: median,
     minus: arboreal.local_peak, relative_to: arboreal.local_peak, absolute: true,
     min: 20 %, max: 45 %, source: hartveit2022, where: Fig. 1H}
  - measure: diameter.soma_peak
    when: {offset: -0.1 um}
    minus: arboreal.soma_peak
    relative_to: arboreal.soma_peak
    absolute: true
    statistic: median
    min: 6.67 %
    max: 15 %
    source: hartveit2022
    where: Fig. 1H
    known_deviation:
      observed: 17.4 %
      rtol: 0.03
      reason: >-
        The soma's EPSP is the synaptic charge over the capacitance. With 1300 um of dendrite, the
        thinner cell loses 19% of its area, which is only partly offset by the lower driving force
        at the synapse. The paper's example probably has less length for its area.

  # The change that other constants make.
  - {measure: membrane.local_peak, when: {rm_factor: 0.5}, statistic: median,
     minus: arboreal.local_peak, relative_to: arboreal.local_peak, absolute: true,
     max: 3 %, source: hartveit2022, where: Fig. 1F}
  - {measure: membrane.local_peak, when: {rm_factor: 2}, statistic: median,
     minus: arboreal.local_peak, relative_to: arboreal.local_peak, absolute: true,
     max: 3 %, source: hartveit2022, where: Fig. 1F}
  - {measure: cytoplasm.soma_peak, when: {ri_factor: 0.5}, statistic: median,
     minus: arboreal.soma_peak, relative_to: arboreal.soma_peak, absolute: true,
     max: 10 %, source: hartveit2022, where: Fig. 1G}
  - {measure: cytoplasm.soma_peak, when: {ri_factor: 2}, statistic: median,
     minus: arboreal.soma_peak, relative_to: arboreal.soma_peak, absolute: true,
     max: 10 %, source: hartveit2022, where: Fig. 1G}
  - {measure: cytoplasm.local_peak, statistic: median,
     trend: rising, over: ri_factor, source: hartveit2022, where: Fig. 1G}

  # Every section of every cell. The paper gives typical ranges, so the medians are judged.
  - {measure: map.local_peak, when: {distance: {min: 25 um}}, statistic: median,
     min: 3 mV, max: 8 mV, source: hartveit2022, where: Fig. 3F}
  - {measure: map.local_peak, when: {distance: {max: 25 um}}, statistic: median,
     min: 1.5 mV, max: 5 mV, source: hartveit2022, where: Fig. 3F}
  - {measure: map.excess_width, statistic: median,
     min: 0.8 ms, max: 1.7 ms, source: hartveit2022, where: Fig. 3G}
  - {measure: map.doubled_length, when: {region: arboreal}, statistic: median,
     min: 50 um, max: 200 um, source: hartveit2022, where: Fig. 3J}
  - {measure: map.doubled_length, when: {region: lobular}, statistic: median,
     min: 0 um, max: 10 um, source: hartveit2022, where: Fig. 3J}

figures:
  - {x: ri_factor, y: [cytoplasm.local_peak, cytoplasm.soma_peak], statistic: median, log: x,
     x_label: Factor on Ri, y_label: Peak,
     title: Local and soma EPSPs against cytoplasmic resistivity (Fig. 1G)}
  - {x: distance, y: map.local_peak_by_distance, statistic: median,
     x_label: Distance from the soma, y_label: Median peak,
     title: Local EPSP against distance in all cells (Fig. 3F)}
  - {x: distance, y: map.excess_width_by_distance, statistic: median,
     x_label: Distance from the soma, y_label: Median width,
     title: Width of the local minus the soma EPSP in all cells (Fig. 3G)}
  - {x: distance, y: map.doubled_time_by_distance, statistic: median,
     x_label: Distance from the soma, y_label: Median time,
     title: Time above twice the soma EPSP in all cells (Fig. 3H)}
  - {x: distance, y: map.half_length_by_distance, statistic: median,
     x_label: Distance from the soma, y_label: Median length,
     title: Length with a response like the local one in all cells (Fig. 3I)}
  - {x: distance, y: map.doubled_length_by_distance, statistic: median,
     x_label: Distance from the soma, y_label: Median length,
     title: Length that reaches twice the soma EPSP in all cells (Fig. 3J)}
