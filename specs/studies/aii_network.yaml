aiispec: 1
title: Electrical coupling shortens global but not local integration
description: >-
  Copies of cell 2 on a hexagonal lattice, with one quantal input to the middle cell. Each pair of
  neighbours is joined in the arboreal dendrites, inside the 120° sector that faces the neighbour.
  We assume 19 cells, 20 µm apart, with 3 contacts a pair.
  The paper's tip cannot be identified on another cell, so each row is the median over the five
  arboreal tips nearest the modal path length.
  Where the paper says only "minimal" or "indistinguishable", the limit is ours.
sources:
  hartveit2022:
    cite: Hartveit, Veruki and Zandt 2022, J Neurosci 42:1630
    doi: 10.1523/JNEUROSCI.0695-21.2021
subject: {species: Rattus norvegicus, sex: U, age: P4W/P7W}

parameters:
  gj: 300 pS
  rings: 2
  contacts: 3
  rm_factor: 1

population: specs:cells/aii_cells.csv
ignore_columns: [rs]  # the electrode of each original recording

model:
  mosaic:
    cell: &cell
      morphology: $file
      labels: {arboreal: 3, apical: 4, lobular: 7}   # for SWC files that replace the synthetic cells
      cm: $cm
      rm: $rm
      ri: $ri
      e_leak: -60 mV
      scale: {rm: $rm_factor}
    rings: $rings
    spacing: 20 um
    conductance: $gj
    contacts: $contacts
    region: arboreal
    seed: 1
  caveats:
    - "assumed: the cell count, the spacing and the contacts of a pair, which the paper omits"

sites:
  arboreal_tips: {region: arboreal, pick: typical_tip, count: 5}
  lobular_tip: {region: lobular, pick: nearest_tip}

experiments:
  coupled:
    protocol: synaptic_input
    rows: [aii_02]
    at: arboreal_tips
    synapse: &quantum {peak: 480 pS, rise: 224 us, decay: 760 us, reversal: 0 mV}
    sweep: {gj: [0 pS, 300 pS, 500 pS, 1000 pS, 1500 pS, 2000 pS]}
  strongest:
    protocol: synaptic_input
    rows: [aii_02]
    set: {gj: 2000 pS}
    at: arboreal_tips
    synapse: *quantum
  alone:
    protocol: synaptic_input
    rows: [aii_02]
    model: *cell
    at: arboreal_tips
    synapse: *quantum
  lobular:
    protocol: synaptic_input
    rows: [aii_02]
    at: lobular_tip
    synapse: *quantum
    sweep: {gj: [0 pS, 500 pS, 2000 pS]}
  leaky:
    protocol: synaptic_input
    rows: [aii_02]
    model: *cell
    set: {rm_factor: 0.25}
    at: arboreal_tips
    synapse: *quantum
  wider:
    protocol: synaptic_input
    rows: [aii_02]
    set: {rings: 3}
    at: arboreal_tips
    synapse: *quantum
    sweep: {gj: [300 pS, 2000 pS]}

targets:
  - {measure: coupled.soma_peak, statistic: median,
     trend: falling, over: gj, source: hartveit2022, where: Fig. 5F}
  - measure: coupled.soma_peak
    when: {gj: 0 pS}
    minus: {measure: coupled.soma_peak, when: {gj: 500 pS}}
    relative_to:
      measure: coupled.soma_peak
      when: {gj: 500 pS}
      minus: {measure: coupled.soma_peak, when: {gj: 1000 pS}}
    statistic: median
    min: 1
    source: hartveit2022
    where: Fig. 5F
    note: It falls more from 0 to 0.5 nS than from 0.5 to 1 nS.
  - {measure: coupled.soma_width, statistic: median,
     trend: falling, over: gj, source: hartveit2022, where: Fig. 5G}
  - measure: coupled.soma_width
    when: {gj: 0 pS}
    minus: {measure: coupled.soma_width, when: {gj: 500 pS}}
    relative_to:
      measure: coupled.soma_width
      when: {gj: 500 pS}
      minus: {measure: coupled.soma_width, when: {gj: 1000 pS}}
    statistic: median
    min: 1
    source: hartveit2022
    where: Fig. 5G
    note: It falls more from 0 to 0.5 nS than from 0.5 to 1 nS.
  - measure: strongest.local_peak
    minus: alone.local_peak
    relative_to: alone.local_peak
    absolute: true
    statistic: median
    max: 10 %
    source: hartveit2022
    where: Fig. 5F
    known_deviation:
      observed: 11.6 %
      rtol: 0.03
      reason: >-
        At 2 nS the local peak falls by 12 to 14% at four of the five tips, and by 2% at the other.
        Contacts near the synapse shunt it, and the paper does not give its contacts. With the same
        conductance split over 10 contacts a pair the median is 11%, and over 30 it is 8%.

  # 300 pS a pair against an uncoupled cell with a quarter of the membrane resistance.
  - {measure: coupled.local_peak, when: {gj: 300 pS}, relative_to: leaky.local_peak,
     statistic: median, value: 1, rtol: 0.1, source: hartveit2022, where: Fig. 5E}
  - {measure: coupled.soma_peak, when: {gj: 300 pS}, relative_to: leaky.soma_peak,
     statistic: median, value: 1, rtol: 0.1, source: hartveit2022, where: Fig. 5E}
  - {measure: coupled.soma_width, when: {gj: 300 pS}, relative_to: leaky.soma_width,
     statistic: median, value: 1, rtol: 0.25, source: hartveit2022, where: Fig. 5E}

  # The number of cells is chosen so that one more ring changes nothing by 1%.
  - {measure: wider.local_peak, relative_to: coupled.local_peak, statistic: each,
     value: 1, rtol: 0.01, evidence: calibrated}
  - {measure: wider.local_width, relative_to: coupled.local_width, statistic: each,
     value: 1, rtol: 0.01, evidence: calibrated}
  - {measure: wider.soma_peak, relative_to: coupled.soma_peak, statistic: each,
     value: 1, rtol: 0.01, evidence: calibrated}
  - {measure: wider.soma_width, relative_to: coupled.soma_width, statistic: each,
     value: 1, rtol: 0.01, evidence: calibrated}

figures:
  - {x: gj, y: [coupled.local_peak, coupled.soma_peak, lobular.local_peak, lobular.soma_peak],
     statistic: median, x_label: Conductance of a pair, y_label: Peak,
     title: EPSP peaks against the conductance of a pair (Fig. 5F)}
  - {x: gj, y: [coupled.local_width, coupled.soma_width, lobular.soma_width],
     statistic: median, x_label: Conductance of a pair, y_label: Width,
     title: EPSP widths against the conductance of a pair (Fig. 5G)}
