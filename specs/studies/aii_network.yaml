aiispec: 1
title: Electrical coupling shortens global but not local integration
description: >-
  Copies of one cell on a hexagonal lattice, with one quantal input to the middle cell. Each pair of
  neighbours is joined in the arboreal dendrites, inside the 120° sector that faces the neighbour.
  We assume 19 cells, 20 µm apart, with 3 contacts a pair.
  Each row is the median of 15 such networks, whose cells are grown with the size and constants of
  the paper's example. The paper's tip cannot be identified on another cell, so each network gives
  the median of the five arboreal tips nearest the modal path length.
  Where the paper says only "minimal" or "indistinguishable", the limit is ours, and its basis is
  "assumed".
sources:
  hartveit2022:
    cite: Hartveit, Veruki and Zandt 2022, J Neurosci 42:1630
    doi: 10.1523/JNEUROSCI.0695-21.2021
subject: {species: Rattus norvegicus, sex: U, age: P4W/P7W}
caveats:
  - >-
    --uncertainty draws the published errors of Cm, Rm, Ri and diameter independently. That overstates
    them, since in the fits they offset each other

parameters:
  cells: specs:cells/aii_cells.csv
  examples: specs:cells/aii_examples.csv
  seed: null         # these two are for rows whose file is a recipe
  individual: null
  gj: 300 pS
  rings: 2
  contacts: 3
  rm_factor: 1

population: $examples
ignore_columns: [rs]  # the electrode of each original recording

model:
  mosaic:
    cell:
      morphology: $file
      seed: $seed
      individual: $individual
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

# The errors of Table 1 of Zandt et al. 2018, for --uncertainty.
uncertain:
  scale.cm: {distribution: lognormal, sd: 19.5 %}
  scale.rm: {distribution: lognormal, sd: 18.5 %}
  scale.ri: {distribution: lognormal, sd: 34.2 %}
  diameter_offset: {distribution: uniform, min: -0.1 um, max: 0.1 um}
sensitivity: {draws: 16, rows: 3, min_diameter: 0.1 um, skip_draws: wider}

experiments:
  coupled:
    <<: &event
      protocol: synaptic_input
      keep_traces: first_row
      at: arboreal_tips
      synapse: {peak: 480 pS, rise: 224 us, decay: 760 us, reversal: 0 mV}
      dt: 20 us
    # An uncoupled cell needs no neighbours.
    sweep: [&alone {gj: 0 pS, rings: 0}, {gj: 300 pS}, {gj: 500 pS}, {gj: 1000 pS}, {gj: 2000 pS}]
  lobular:
    <<: *event
    at: lobular_tip
    sweep: [*alone, {gj: 500 pS}, {gj: 2000 pS}]
  leaky:
    <<: *event
    set: {rings: 0, rm_factor: 0.25}
  wider:
    <<: *event
    population: $cells
    rows: [aii_02]
    keep_traces: none
    sweep: {rings: [2, 3], gj: [300 pS, 2000 pS]}

targets:
  - {claim: Stronger coupling makes the soma EPSP smaller,
     measure: coupled.soma_peak, trend: falling, over: gj, where: Fig. 5F,
     <<: &tips {across: {site: median}, statistic: median, basis: simulated, source: hartveit2022}}
  - {claim: Stronger coupling makes the soma EPSP briefer,
     measure: coupled.soma_width, trend: falling, over: gj, where: Fig. 5G, <<: *tips}
  - {claim: Stronger coupling also makes the soma EPSP of a lobular input smaller and briefer,
     measure: lobular.soma_peak, statistic: median, trend: falling, over: gj,
     basis: simulated, source: hartveit2022, where: Fig. 5C}
  - {claim: Stronger coupling also makes the soma EPSP of a lobular input smaller and briefer,
     measure: lobular.soma_width, statistic: median, trend: falling, over: gj,
     basis: simulated, source: hartveit2022, where: Fig. 5C}
  - claim: The soma's peak falls more from 0 to 0.5 nS than from 0.5 to 1 nS
    measure: coupled.soma_peak
    when: {gj: 0 pS}
    minus: {measure: coupled.soma_peak, when: {gj: 500 pS}}
    relative_to:
      measure: coupled.soma_peak
      when: {gj: 500 pS}
      minus: {measure: coupled.soma_peak, when: {gj: 1000 pS}}
    min: 1
    where: Fig. 5F
    <<: *tips
  - claim: The soma's width falls more from 0 to 0.5 nS than from 0.5 to 1 nS
    measure: coupled.soma_width
    when: {gj: 0 pS}
    minus: {measure: coupled.soma_width, when: {gj: 500 pS}}
    relative_to:
      measure: coupled.soma_width
      when: {gj: 500 pS}
      minus: {measure: coupled.soma_width, when: {gj: 1000 pS}}
    min: 1
    where: Fig. 5G
    <<: *tips
  - claim: Even 2 nS a pair hardly changes the local peak
    measure: coupled.local_peak
    when: {gj: 2000 pS}
    relative_to: {measure: coupled.local_peak, when: *alone}
    value: 1
    rtol: 0.1
    where: Fig. 5F
    <<: &our_limit {basis: assumed, <<: *tips}
  - claim: Even 2 nS a pair hardly changes the local width
    measure: coupled.local_width
    when: {gj: 2000 pS}
    relative_to: {measure: coupled.local_width, when: *alone}
    value: 1
    rtol: 0.1
    where: Fig. 5G
    <<: *our_limit
    known_deviation:
      observed: 0.826
      rtol: 0.02
      reason: >-
        The local EPSP is 17% narrower, against our limit of 10%. The paper calls the reduction
        minor, and its text gives no number. The local EPSP decays onto the global one, which
        coupling halves, so it passes half of its peak sooner.

  - {claim: &leak 300 pS a pair gives the EPSPs of an uncoupled cell with a quarter of the Rm,
     measure: coupled.local_peak, when: {gj: 300 pS}, relative_to: leaky.local_peak,
     value: 1, rtol: 0.1, where: Fig. 5E, <<: *our_limit}
  - {claim: *leak, measure: coupled.soma_peak, when: {gj: 300 pS}, relative_to: leaky.soma_peak,
     value: 1, rtol: 0.1, where: Fig. 5E, <<: *our_limit}
  - {claim: *leak, measure: coupled.soma_width, when: {gj: 300 pS}, relative_to: leaky.soma_width,
     value: 1, rtol: 0.25, where: Fig. 5E, <<: *our_limit}

  # The number of cells was chosen to meet these, on cell 2.
  - {measure: wider.local_peak, relative_to: {measure: wider.local_peak, when: {rings: 2}},
     <<: &enough {claim: One more ring of cells changes no EPSP by 1%, when: {rings: 3},
                  statistic: each, value: 1, rtol: 0.01, evidence: calibrated, basis: assumed}}
  - {measure: wider.local_width, relative_to: {measure: wider.local_width, when: {rings: 2}},
     <<: *enough}
  - {measure: wider.soma_peak, relative_to: {measure: wider.soma_peak, when: {rings: 2}},
     <<: *enough}
  - {measure: wider.soma_width, relative_to: {measure: wider.soma_width, when: {rings: 2}},
     <<: *enough}

figures:
  - {traces: [coupled.local, coupled.soma], when: {site: 1}, window: [0 ms, 8 ms],
     title: Local and soma EPSPs of an arboreal input as coupling grows (Fig. 5D)}
  - {x: gj, y: [coupled.local_peak, coupled.soma_peak, lobular.local_peak, lobular.soma_peak],
     statistic: median, x_label: Conductance of a pair, y_label: Peak,
     title: EPSP peaks against the conductance of a pair (Fig. 5F)}
  - {x: gj, y: [coupled.local_width, coupled.soma_width, lobular.soma_width],
     statistic: median, x_label: Conductance of a pair, y_label: Width,
     title: EPSP widths against the conductance of a pair (Fig. 5G)}
