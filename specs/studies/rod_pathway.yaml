aiispec: 1
title: The rod pathway, from rod bipolar cell through the AII to ON and OFF cone bipolar cells
description: >-
  Triple recordings show that input to the AII's arboreal dendrites reaches its outputs elsewhere
  in the cell: ON cone bipolar cells through gap junctions, and OFF cone bipolar cells through a
  glycine synapse. The study repeats those recordings on a passive circuit, and checks the
  directions of the responses.
sources:
  hartveit2022: {cite: "Hartveit, Veruki and Zandt 2022, J Neurosci 42:1630", doi: 10.1523/JNEUROSCI.0695-21.2021}
subject: {species: Rattus norvegicus}
caveats:
  - >-
    The paper's recordings give directions only. The limits are ours, so their basis is "assumed":
    a response is an inward current of at least 1 pA, and "no response" is under a fifth of the
    matching response.
  - >-
    --uncertainty draws the AII cell's published errors of Cm, Rm, Ri and diameter independently,
    which overstates them, and applies them to every cell.

parameters:
  junction: 1.2 nS
  rs: 10 MOhm
  cone_bipolar:
    sections:
      soma: {diameter: 9 um}
      axon: {length: 35 um, diameter: 1 um, parent: soma}
      terminal: {length: 20 um, diameter: 2 um, parent: axon}
    cm: 1 uF/cm2
    rm: 14 kOhm*cm2
    ri: 160 Ohm*cm
    e_leak: -60 mV
  depolarization: [{value: -60 mV, duration: 10 ms}, {value: -30 mV, duration: 100 ms}, {value: -60 mV}]
  held: [{value: -60 mV}]

model:
  cells:
    rod_bipolar: {neuroml: ../cells/rod_bipolar.cell.nml}
    aii: {neuroml: ../cells/aii_02.cell.nml, e_leak: -60 mV}
    on_bipolar: $cone_bipolar
    second_on_bipolar: $cone_bipolar
    off_bipolar: $cone_bipolar
  junctions:
    - between: [{cell: aii, region: arboreal, pick: nearest_tip}, {cell: on_bipolar, region: terminal}]
      conductance: $junction
    - between: [{cell: aii, region: arboreal, pick: farthest_tip}, {cell: second_on_bipolar, region: terminal}]
      conductance: $junction
  synapses:
    # Glutamate, at the ribbon
    - from: {cell: rod_bipolar, region: terminal}
      to: {cell: aii, region: arboreal, pick: typical_tip}
      synapse: {conductance: 1 nS, half_activation: -40 mV, slope: 3 mV, tau: 2 ms, reversal: 0 mV}
    # Glycine. With high chloride in the pipette, its current is inward.
    - from: {cell: aii, region: lobular, pick: typical_tip}
      to: {cell: off_bipolar, region: terminal}
      synapse: {conductance: 1 nS, half_activation: -35 mV, slope: 3 mV, tau: 5 ms, reversal: 0 mV}
  caveats:
    - The conductance of the junctions, and every constant and site of the synapses, are assumed.
    - The cone bipolar cells are assumed cylinders, with the membrane of the rod bipolar cell.
    - Every cell is passive, and release is graded, with no depression.

# The errors of Table 1 of Zandt et al. 2018, for --uncertainty.
uncertain:
  scale.cm: {distribution: lognormal, sd: 19.5 %}
  scale.rm: {distribution: lognormal, sd: 18.5 %}
  scale.ri: {distribution: lognormal, sd: 34.2 %}
  diameter_offset: {distribution: uniform, min: -0.1 um, max: 0.1 um}
sensitivity: {draws: 16, min_diameter: 0.1 um}

experiments:
  # Fig. 8D to F
  off_route:
    <<: &triple {protocol: recording, duration: 180 ms, initial_voltage: steady}
    stimuli:
      rod: &rod {voltage_clamp: {cell: rod_bipolar, region: soma}, series_resistance: $rs, levels: $depolarization}
      aii: &free {current_clamp: &aii {cell: aii, region: soma}, holding: $bias, levels: [{value: $bias}]}
      cone: &off_cone {voltage_clamp: {cell: off_bipolar, region: soma}, series_resistance: $rs, levels: $held}
    record: &voltage_and_current {aii: *aii, cone: {current: cone}}
    sweep: &biases {bias: [0 pA, -20 pA]}
  off_route_clamped:
    <<: *triple
    stimuli:
      rod: *rod
      aii: &clamped {voltage_clamp: *aii, series_resistance: $rs, levels: $held}
      cone: *off_cone
    record: &currents {aii: {current: aii}, cone: {current: cone}}

  # Fig. 9E to G
  on_route:
    <<: *triple
    stimuli:
      rod: *rod
      aii: *free
      cone: &on_cone {voltage_clamp: {cell: on_bipolar, region: soma}, series_resistance: $rs, levels: $held}
    record: *voltage_and_current
    sweep: *biases
  on_route_clamped:
    <<: *triple
    stimuli: {rod: *rod, aii: *clamped, cone: *on_cone}
    record: *currents

  # Fig. 10E, which has no rod input
  on_to_on:
    <<: *triple
    stimuli:
      driver: {voltage_clamp: {cell: $driver, region: soma}, series_resistance: $rs, levels: $depolarization}
      cone: {voltage_clamp: {cell: $follower, region: soma}, series_resistance: $rs, levels: $held}
    record: *voltage_and_current
    sweep:
      - {driver: on_bipolar, follower: second_on_bipolar}
      - {driver: second_on_bipolar, follower: on_bipolar}

targets:
  - claim: Rod bipolar input depolarizes the AII
    measure: off_route.aii.peak
    when: {bias: 0 pA}
    min: 1 mV
    <<: &paper {evidence: calibrated, basis: assumed, source: hartveit2022}
    where: Fig. 8E
  - claim: With the AII in current clamp, rod input reaches the OFF cone bipolar cell
    measure: off_route.cone.peak
    when: {bias: 0 pA}
    max: -1 pA
    <<: *paper
    where: Fig. 8E
  - claim: In voltage clamp the AII still receives rod input
    measure: off_route_clamped.aii.peak
    max: -1 pA
    <<: *paper
    where: Fig. 8D
  - claim: With the AII in voltage clamp, rod input does not reach the OFF cone bipolar cell
    measure: off_route_clamped.cone.peak
    relative_to: &off_response {measure: off_route.cone.peak, when: {bias: 0 pA}}
    absolute: true
    max: 20 %
    <<: *paper
    where: Fig. 8D
  - claim: Hyperpolarizing the AII blocks the route to the OFF cone bipolar cell
    measure: off_route.cone.peak
    when: {bias: -20 pA}
    relative_to: *off_response
    absolute: true
    max: 20 %
    <<: *paper
    where: Fig. 8F

  - claim: With the AII in current clamp, rod input reaches the ON cone bipolar cell
    measure: on_route.cone.peak
    when: {bias: 0 pA}
    max: -1 pA
    <<: *paper
    where: Fig. 9F
  - claim: With the AII in voltage clamp, rod input does not reach the ON cone bipolar cell
    measure: on_route_clamped.cone.peak
    relative_to: &on_response {measure: on_route.cone.peak, when: {bias: 0 pA}}
    absolute: true
    max: 20 %
    <<: *paper
    where: Fig. 9E
  - claim: Hyperpolarizing the AII does not block the route to the ON cone bipolar cell
    measure: on_route.cone.peak
    when: {bias: -20 pA}
    relative_to: *on_response
    min: 80 %
    <<: *paper
    where: Fig. 9G

  - claim: Either ON cone bipolar cell depolarizes the AII
    measure: on_to_on.aii.peak
    statistic: each
    min: 1 mV
    <<: *paper
    where: Fig. 10E
  - claim: A signal passes through the AII from either ON cone bipolar cell to the other
    measure: on_to_on.cone.peak
    statistic: each
    max: -1 pA
    <<: *paper
    where: Fig. 10E
