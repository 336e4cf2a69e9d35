aiispec: 1
title: Local and global synaptic integration in the AII amacrine cell
description: >-
  One quantal conductance evokes a large, brief EPSP where it enters and a small, slow one in the
  whole cell. The paper's example, cell 2, is judged by the median of 15 cells that are grown with
  its size and constants. The paper's sites cannot be identified on another cell, so each cell gives
  the median of five tips: the arboreal tips nearest the modal path length, or the lobular tips
  nearest the soma. Trains use one tip a cell. Where the paper says only "almost no effect" or
  "identical", the limit is ours, and its basis is "assumed".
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
  e_leak: -60 mV
  rm_factor: 1
  ri_factor: 1
  offset: 0 um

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
  scale: {rm: $rm_factor, ri: $ri_factor}
  diameter_offset: $offset
  min_diameter: 0.1 um
  compartments: {d_lambda: 0.03}

sites:
  arboreal_tip: {region: arboreal, pick: typical_tip}
  arboreal_tips: {region: arboreal, pick: typical_tip, count: 5}
  lobular_tip: {region: lobular, pick: typical_tip}
  lobular_tips: {region: lobular, pick: nearest_tip, count: 5}

# The errors of Table 1 of Zandt et al. 2018, for --uncertainty.
uncertain:
  scale.cm: {distribution: lognormal, sd: 19.5 %}
  scale.rm: {distribution: lognormal, sd: 18.5 %}
  scale.ri: {distribution: lognormal, sd: 34.2 %}
  diameter_offset: {distribution: uniform, min: -0.1 um, max: 0.1 um}
sensitivity: {draws: 16, rows: 3, min_diameter: 0.1 um, skip_draws: [scattered, pairs, subunits]}

experiments:
  # Figs 1B, 1C and 3A to E
  arboreal:
    <<: &event
      protocol: synaptic_input
      keep_traces: first_row
      at: arboreal_tips
      synapse: &quantum {peak: 480 pS, rise: 224 us, decay: 760 us, reversal: 0 mV}
      dt: 10 us   # the paper's
    levels: [4 mV, 2 mV]
  lobular: {<<: *event, at: lobular_tips}
  equalizing:
    protocol: recording
    keep_traces: none
    stimuli: {input: {synapse: *quantum, at: arboreal_tips}}
    record: {local: arboreal_tips, soma: soma}
    duration: 5 ms
    dt: 10 us
  train:
    protocol: recording
    keep_traces: first_row
    stimuli: {input: {synapse: *quantum, at: arboreal_tip, repeats: 15, interval: 10 ms}}
    record: {local: arboreal_tip, distant: lobular_tip, soma: soma}
    duration: 150 ms
    dt: 10 us
  # Fig. 1D
  scattered: {<<: *event, at: arboreal_tip, scattered: {count: 14, seed: 1}, stagger: 10 ms}
  # Fig. 1F to H
  membrane: {<<: *event, sweep: {rm_factor: [0.1, 0.5, 2]}}
  cytoplasm: {<<: *event, sweep: {ri_factor: [0.5, 1, 2]}}
  diameter: {<<: *event, sweep: {offset: [-0.1 um, 0.1 um]}}
  # Fig. 2
  twice: {<<: *event, repeats: 2, interval: $gap, sweep: {gap: [1 ms, 5 ms]}}
  pairs:
    <<: *event
    protocol: summation
    intervals: [0 ms, 0.5 ms, 1 ms, 2 ms, 5 ms, 20 ms, 40 ms]
  # Figs 3F to J and 4
  map:
    <<: &map {protocol: synaptic_map, set: {e_leak: -50 mV}, synapse: *quantum}
    population: $cells
  subunits:
    <<: *map
    keep_traces: first_row
    each_section: false
    confirmations: 1
    duration: 40 ms
    sweep: {ri_factor: [1, 25]}

targets:
  # One event.
  - {claim: One quantum at an arboreal tip evokes about 7 mV there,
     measure: arboreal.local_peak, value: 7 mV, rtol: 0.25, where: Fig. 1B,
     note: The paper's two tips give 6 and 7-8 mV.,
     <<: &tips {across: {site: median}, statistic: median, basis: simulated, source: hartveit2022}}
  - {claim: One quantum at an arboreal tip evokes 1.4 to 1.5 mV at the soma,
     measure: arboreal.soma_peak, min: 1.4 mV, max: 1.5 mV, where: Fig. 1B, <<: *tips,
     note: The paper's two tips give 1.4 and 1.5 mV.}
  - {claim: The local EPSP is 1.8 ms wide,
     measure: arboreal.local_width, value: 1.8 ms, rtol: 0.25, where: Fig. 2E, <<: *tips}
  - {claim: One quantum close to the apical dendrite evokes only 1.9 mV there,
     measure: lobular.local_peak, value: 1.9 mV, rtol: 0.25, where: Fig. 1C, <<: *tips,
     known_deviation: {observed: 4.07 mV, rtol: 0.02, reason:
       "It is 2.1 times too large. The paper's site is an appendage close to the apical dendrite.
       The nearest synthetic lobular tips lie behind several µm of dendrite that is about 0.4 µm
       thick, since lobular and arboreal branches share one rule for diameters."}}
  - {claim: One quantum close to the apical dendrite evokes 1.6 mV at the soma,
     measure: lobular.soma_peak, value: 1.6 mV, rtol: 0.25, where: Fig. 1C, <<: *tips}
  - {claim: The local and soma EPSPs are equal 5 ms after the onset,
     measure: equalizing.local.final, minus: equalizing.soma.final,
     relative_to: equalizing.soma.peak, absolute: true, max: 10 %, where: Fig. 1B,
     <<: &our_limit {basis: assumed, <<: *tips}}
  - {claim: &extent "About 3% of the dendrite reaches 4 mV, and 7% reaches 2 mV",
     measure: arboreal.length_share, when: {level: 4 mV}, min: 1.5 %, max: 6 %,
     where: Fig. 3E, <<: *tips, note: Within a factor of 2 of 3%.}
  - {claim: *extent, measure: arboreal.length_share, when: {level: 2 mV}, min: 3.5 %, max: 14 %,
     where: Fig. 3E, <<: *tips, note: Within a factor of 2 of 7%.}

  # Fifteen events at 100 Hz.
  - {claim: "In a train, the synapse returns to the soma's potential between events",
     measure: train.local.final, minus: train.soma.final, relative_to: train.soma.peak,
     absolute: true, max: 10 %, where: Fig. 1B,
     <<: &trains {statistic: median, basis: assumed, source: hartveit2022}}
  - {claim: "In a train, a distant dendrite follows the soma",
     measure: train.distant.peak, relative_to: train.soma.peak, value: 1, rtol: 0.1,
     where: Fig. 1B, <<: *trains}
  - {claim: The soma sums 15 inputs at random places as it does 15 at one place,
     measure: scattered.soma_peak, relative_to: train.soma.peak, value: 1, rtol: 0.1,
     where: Fig. 1D, <<: *trains,
     known_deviation: {observed: 1.101, rtol: 0.01, reason:
       "The soma's peak is 10.1% higher, against our limit of 10%. The single site is a tip, whose
       large local EPSP lowers the driving force. Random sites lie nearer the soma, and deliver
       more charge with less filtering."}}

  # Two events.
  - {claim: "A second event 5 ms later peaks 1.3 mV higher, both locally and at the soma",
     measure: twice.local_peak, when: {gap: 5 ms}, minus: arboreal.local_peak,
     value: 1.3 mV, rtol: 0.25, where: Fig. 2B, <<: *tips}
  - {claim: "A second event 5 ms later peaks 1.3 mV higher, both locally and at the soma",
     measure: twice.soma_peak, when: {gap: 5 ms}, minus: arboreal.soma_peak,
     value: 1.3 mV, rtol: 0.25, where: Fig. 2B, <<: *tips}
  - {claim: &global "Two events give 2.7 mV at the soma, be they 1 or 5 ms apart",
     measure: twice.soma_peak, when: {gap: 5 ms}, value: 2.7 mV, rtol: 0.25,
     where: Fig. 2B, <<: *tips}
  - {claim: *global, measure: twice.soma_peak, when: {gap: 1 ms}, value: 2.7 mV, rtol: 0.25,
     where: Fig. 2C, <<: *tips}
  - {claim: Two events 1 ms apart give 1.5 times the local peak of one,
     measure: twice.local_peak, when: {gap: 1 ms}, relative_to: arboreal.local_peak,
     value: 1.5, rtol: 0.25, where: Fig. 2C, <<: *tips, note: The paper has 9.2 and 6 mV.}
  - {claim: Two events 1 ms apart sum to about 10% less than linearly at the synapse,
     measure: pairs.shortfall, when: {interval: 1 ms}, min: 5 %, max: 20 %,
     where: Fig. 2C and Discussion, <<: *tips, note: Within a factor of 2 of 10%.}
  - {claim: The soma sums events over a window of 55 ms,
     measure: pairs.global_window, value: 55 ms, rtol: 0.25, where: Fig. 2D, <<: *tips}
  - {claim: A tip sums events over a window of only 3 ms,
     measure: pairs.local_window, value: 3 ms, rtol: 0.25, where: Fig. 2E, <<: *tips}

  # The membrane resistance.
  - {claim: &leak Rm hardly changes the local peak,
     measure: membrane.local_peak, when: {rm_factor: 0.1}, max: 3 %, where: Fig. 1F,
     <<: [&of_local {minus: arboreal.local_peak, relative_to: arboreal.local_peak, absolute: true},
          *our_limit]}
  - {claim: *leak, measure: membrane.local_peak, when: {rm_factor: 0.5}, max: 3 %,
     where: Fig. 1F, <<: [*of_local, *our_limit]}
  - {claim: *leak, measure: membrane.local_peak, when: {rm_factor: 2}, max: 3 %,
     where: Fig. 1F, <<: [*of_local, *our_limit]}
  - {claim: &decay Halving or doubling Rm halves or doubles the width of the soma EPSP,
     measure: membrane.soma_width, when: {rm_factor: 0.5}, relative_to: arboreal.soma_width,
     value: 0.5, rtol: 0.25, basis: derived, where: Fig. 1F, <<: *tips}
  - {claim: *decay,
     measure: membrane.soma_width, when: {rm_factor: 2}, relative_to: arboreal.soma_width,
     value: 2, rtol: 0.25, basis: derived, where: Fig. 1F, <<: *tips}
  - {claim: A much lower Rm makes the soma EPSP smaller,
     measure: membrane.soma_peak, trend: rising, over: rm_factor, where: Fig. 1F, <<: *tips}

  # The resistivity of the cytoplasm.
  - {claim: A higher Ri makes the local EPSP larger,
     measure: cytoplasm.local_peak, trend: rising, over: ri_factor, where: Fig. 1G, <<: *tips}
  - {claim: &core Halving or doubling Ri hardly changes the soma's peak,
     measure: cytoplasm.soma_peak, when: {ri_factor: 0.5}, max: 10 %, where: Fig. 1G,
     <<: [&of_soma {minus: arboreal.soma_peak, relative_to: arboreal.soma_peak, absolute: true},
          *our_limit]}
  - {claim: *core, measure: cytoplasm.soma_peak, when: {ri_factor: 2}, max: 10 %,
     where: Fig. 1G, <<: [*of_soma, *our_limit]}

  # The diameters, within a factor of 1.5 of 30% and of 10%.
  - {claim: &local_change Dendrites 0.1 µm thicker or thinner change the local EPSP by about 30%,
     measure: diameter.local_peak, when: {offset: 0.1 um}, min: 20 %, max: 45 %,
     where: Fig. 1H, <<: [*of_local, *tips]}
  - {claim: *local_change, measure: diameter.local_peak, when: {offset: -0.1 um},
     min: 20 %, max: 45 %, where: Fig. 1H, <<: [*of_local, *tips],
     known_deviation: {observed: 45.3 %, rtol: 0.02, reason:
       "The thinner cell's local EPSP is 45.3% larger, just past the limit. Nearly every synthetic
       branch is about 0.4 µm thick, so 0.1 µm less raises its resistance by three quarters. The
       paper's path probably has thicker stretches."}}
  - {claim: &soma_change Dendrites 0.1 µm thicker or thinner change the soma EPSP by about 10%,
     measure: diameter.soma_peak, when: {offset: 0.1 um}, min: 6.67 %, max: 15 %,
     where: Fig. 1H, <<: [*of_soma, *tips]}
  - {claim: *soma_change, measure: diameter.soma_peak, when: {offset: -0.1 um},
     min: 6.67 %, max: 15 %, where: Fig. 1H, <<: [*of_soma, *tips],
     known_deviation: {observed: 17.5 %, rtol: 0.02, reason:
       "The thinner cell's soma EPSP is 17.5% larger. That EPSP is the synaptic charge over the
       capacitance. With 1300 µm of dendrite, the thinner cell loses a fifth of its area, which is
       only partly offset by the lower driving force at the synapse. The paper's example probably
       has less length for its area."}}

  # Every section of all 13 cells. The paper gives typical ranges, so the medians are judged.
  - {claim: Local EPSPs beyond 25 µm from the soma are 3 to 8 mV,
     measure: map.local_peak, when: {distance: {min: 25 um}}, min: 3 mV, max: 8 mV, where: Fig. 3F,
     <<: &sections {statistic: median, basis: simulated, source: hartveit2022}}
  - {claim: Local EPSPs within 25 µm of the soma are 1.5 to 5 mV,
     measure: map.local_peak, when: {distance: {max: 25 um}}, min: 1.5 mV, max: 5 mV,
     where: Fig. 3F, <<: *sections}
  - {claim: Most local EPSPs in arboreal dendrites reach 5 mV,
     measure: map.local_peak, when: {region: arboreal}, min: 5 mV, where: Fig. 3F, <<: *sections,
     known_deviation: {observed: 4.38 mV, rtol: 0.02, reason:
       "The median is 12% too low: 39% of the arboreal sections reach 5 mV, most of them more than
       40 µm from the soma. Synthetic diameters do not scatter, so there are no thin necks behind
       which the EPSP would be larger."}}
  - {claim: Local EPSPs in lobular dendrites are 1 to 3 mV,
     measure: map.local_peak, when: {region: lobular}, min: 1 mV, max: 3 mV,
     where: Fig. 3F, <<: *sections,
     known_deviation: {observed: 3.09 mV, rtol: 0.02, reason:
       "The median is 3% above the range. Synthetic lobular branches are as thin as arboreal ones,
       since both share one rule for diameters."}}
  - {claim: The local excess over the soma EPSP is 0.8 to 1.7 ms wide,
     measure: map.excess_width, min: 0.8 ms, max: 1.7 ms, where: Fig. 3G, <<: *sections}
  - {claim: Most arboreal EPSPs stay above twice the soma's for 1 to 3 ms,
     measure: map.doubled_time, when: {region: arboreal}, min: 1 ms, max: 3 ms,
     where: Fig. 3H, <<: *sections}
  - {claim: Most lobular EPSPs never reach twice the soma's,
     measure: map.doubled_time, when: {region: lobular}, max: 0 ms, where: Fig. 3H, <<: *sections,
     known_deviation: {observed: 0.367 ms, rtol: 0.05, reason:
       "Only 45% of the lobular sections stay below twice the soma's EPSP, so the median is 0.37
       ms and not zero. The cause is again that synthetic lobular branches are as thin as arboreal
       ones."}}
  - {claim: "About 30 µm from the soma, 50 to 200 µm of dendrite share the local EPSP",
     measure: map.half_length, when: {distance: {min: 25 um, max: 35 um}},
     min: 50 um, max: 200 um, where: Fig. 3I, <<: *sections}
  - {claim: "At the arboreal tips, 50 to 75 µm of dendrite share the local EPSP",
     measure: map.half_length, when: {distance: {min: 40 um}}, min: 50 um, max: 75 um,
     where: Fig. 3I, <<: *sections, note: We take the tips to lie beyond 40 µm.,
     known_deviation: {observed: 40.4 um, rtol: 0.03, reason:
       "The median is 19% below the range. It falls steeply with distance, from 70 µm at 35-40 µm
       to 32 µm at 45-50 µm, so it depends on where the tips are taken to start. The last subtrees
       of a spanning tree are probably smaller than those of a real cell."}}
  - {claim: An arboreal input lifts 50 to 200 µm of dendrite to twice the soma EPSP,
     measure: map.doubled_length, when: {region: arboreal}, min: 50 um, max: 200 um,
     where: Fig. 3J, <<: *sections}
  - {claim: A lobular input lifts under 10 µm of dendrite to twice the soma EPSP,
     measure: map.doubled_length, when: {region: lobular}, min: 0 um, max: 10 um,
     where: Fig. 3J, <<: *sections}
  - {claim: "With 25 times the Ri, a subtree no longer shares one local EPSP",
     measure: subunits.half_length_by_region, when: {region: arboreal, ri_factor: 25},
     relative_to: {measure: subunits.half_length_by_region, when: {region: arboreal, ri_factor: 1}},
     max: 0.5, basis: assumed, where: Fig. 4, <<: *sections,
     note: The paper shows only pictures. We ask that the length which shares the EPSP is halved.}

figures:
  - {traces: [diameter.local, diameter.soma], when: {site: 1}, window: [0 ms, 10 ms],
     title: EPSPs with thinner and thicker dendrites (Fig. 1H)}
  - {traces: [twice.local, twice.soma], when: {site: 1}, window: [0 ms, 15 ms],
     title: Two events 1 and 5 ms apart (Fig. 2B and C)}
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
