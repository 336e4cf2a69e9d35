aiispec: 1
title: Bursts of an active AII amacrine cell that is coupled to an ON cone bipolar cell
description: >-
  The model of the degenerate rd1 retina. Sodium and M-type potassium channels at the end of one thin
  process make the AII cell burst, if the bipolar cell depolarizes it enough through their gap
  junction. The same channels are then put on a synthetic AII cell and in a mosaic, as an
  extrapolation.
sources:
  choi2014: {cite: "Choi et al. 2014, J Neurophysiol 112:1491", doi: 10.1152/jn.00437.2014}
subject: {species: Mus musculus, sex: U}
caveats:
  - >-
    Only the authors' model (ModelDB 156781) was available, and not their figures. The expected values
    are from an independent integration of its equations in plain NEURON, so they check our
    translation and say nothing about real cells.

# NEURON would have to compile the channels, and this back end needs no compiler.
backend: native

parameters:
  coupling: 750 pS
  sodium: 1        # these two multiply the published densities
  m_type: 1
  current: 0 pA
  neck_ri: 2430 Ohm*cm   # gives the neck of the synthetic site the 680 MOhm of the published process
  bipolar:
    sections: {soma: {diameter: 11.832 um}}
    cm: 1 uF/cm2
    rm: 12 kOhm*cm2
    ri: 150 Ohm*cm
    e_leak: -35 mV

model:
  cells:
    aii: {neuroml: &file ../cells/aii_bursting.cell.nml, scale: {na: $sodium, km: $m_type}}
    bipolar: $bipolar
  junctions: &junction
    - {between: [{cell: aii, region: soma}, {cell: bipolar, region: soma}], conductance: $coupling}

sensitivity: {skip: [m_type, current, synthetic, mosaic]}

experiments:
  junction:
    <<: &run
      protocol: recording
      initial_voltage: -62 mV
      duration: 1500 ms
      window: [500 ms, 1500 ms]
      sample_interval: 50 us
      threshold: -40 mV
      burst_gap: 25 ms
      record: {site: {cell: aii, region: initiation}, soma: {cell: aii, region: soma}}
    sweep: {coupling: [100 pS, 200 pS, 300 pS, 500 pS, 750 pS, 1500 pS]}
  no_sodium: {<<: *run, set: {sodium: 0}}
  m_type: {<<: *run, keep_traces: none, sweep: {m_type: [0.5, 0.75, 1, 1.25, 1.5, 2]}}
  current:
    <<: *run
    keep_traces: none
    stimuli:
      drive:
        current_clamp: {cell: bipolar, region: soma}
        levels: [{value: $current, duration: 1500 ms}]
    sweep: {current: [-6 pA, -4 pA, -2 pA, 0 pA, 5 pA, 10 pA]}

  # At 150 Ohm*cm only the shape differs from the published cell.
  synthetic:
    <<: &extrapolation {<<: *run, duration: 1000 ms, window: [300 ms, 1000 ms]}
    model:
      cells:
        aii: &synthetic
          neuroml: ../cells/aii_02.cell.nml
          cm: 1 uF/cm2
          rm: 40 kOhm*cm2
          ri: 150 Ohm*cm
          e_leak: -65 mV
          # The swelling that ends the longest lobular process.
          regions:
            neck: {of: lobular_9, distance: {max: 24.6 um}}
            initiation: {of: lobular_9, distance: {min: 24.6 um}}
          overrides: {neck: {ri: $neck_ri}}
          channels: &channels
            na: {file: *file, id: na, reversal: 50 mV, density: {initiation: 200 mS/cm2}}
            km: {file: *file, id: km, reversal: -77 mV, density: {initiation: 30 mS/cm2}}
            ka: {file: *file, id: ka, reversal: -77 mV, density: {initiation: 80 mS/cm2, soma: 4 mS/cm2}}
        bipolar: $bipolar
      junctions: *junction
      caveats: &guess >-
        extrapolation: the published channels are put at the end of one lobular process of a synthetic
        cell. As grown, that cell does not burst, so it is also run with the process's neck as
        resistive as the published one
    sweep: {neck_ri: [150 Ohm*cm, 2430 Ohm*cm]}
  mosaic:
    <<: *extrapolation
    model:
      mosaic:
        cell:
          <<: *synthetic
          channels:
            <<: *channels
            # 0.246 nS, the bipolar cell in series with 750 pS, over a soma of 261 um2.
            mosaic_drive: {reversal: -35 mV, density: {soma: 0.0943 mS/cm2}}
        rings: 1
        spacing: 20 um
        conductance: 300 pS
        contacts: 3
        region: arboreal
        seed: 1
      caveats:
        - *guess
        - >-
          assumed: seven equal cells, joined as in aii_network, each with a steady conductance in
          place of its bipolar cell
    record:
      site: {cell: center, region: initiation}
      soma: {cell: center, region: soma}
      neighbour: {cell: ring1_0, region: soma}

targets:
  - {claim: "Through a junction of 750 pS, the cell bursts 8.5 times a second",
     measure: junction.site.burst_rate, when: &strong {coupling: 750 pS}, value: 8.53 Hz, rtol: 0.02,
     <<: &check {evidence: theory, basis: simulated, source: choi2014, where: ModelDB 156781}}
  - {claim: "Through a junction of 300 pS, the cell bursts 6.4 times a second",
     measure: junction.site.burst_rate, when: &weak {coupling: 300 pS}, value: 6.35 Hz, rtol: 0.02,
     <<: *check}
  - {claim: A burst has seven spikes, measure: junction.site.spikes_per_burst,
     when: {coupling: [300 pS, 750 pS]}, statistic: each, value: 7, atol: 0, <<: *check}
  - {claim: &swing "The bursts move the soma by 13 to 14 mV",
     measure: junction.soma.min, when: *strong, value: -60.6 mV, <<: &soma {atol: 0.3 mV, <<: *check}}
  - {claim: *swing, measure: junction.soma.max, when: *strong, value: -47.9 mV, <<: *soma}
  - {claim: *swing, measure: junction.soma.min, when: *weak, value: -62.4 mV, <<: *soma}
  - {claim: *swing, measure: junction.soma.max, when: *weak, value: -48.3 mV, <<: *soma}
  - {claim: &silent "Through a junction of 100 pS, the cell rests at −61.6 mV",
     measure: junction.site.crossings, when: {coupling: 100 pS}, value: 0, atol: 0, <<: *check}
  - {claim: *silent, measure: junction.soma.final, when: {coupling: 100 pS}, value: -61.6 mV, <<: *soma}
  - {claim: &blocked "Without its sodium current, the cell rests at −58.2 mV",
     measure: no_sodium.site.crossings, value: 0, atol: 0, <<: *check}
  - {claim: *blocked, measure: no_sodium.soma.final, value: -58.2 mV, <<: *soma}

figures:
  - {title: Bursts through a junction of 750 pS, traces: junction, when: *strong,
     window: [500 ms, 1000 ms]}
  - {title: Burst rate against the junction's conductance. At 100 pS the cell is silent,
     x: coupling, y: junction.site.burst_rate, when: {coupling: {min: 200 pS}},
     x_label: Junction, y_label: Burst rate}
  - {title: Burst rate against the density of M-type channels. At half of it the cell never pauses,
     x: m_type, y: m_type.site.burst_rate, when: {m_type: {min: 0.75}},
     x_label: Density over the published 30 mS/cm², y_label: Burst rate}
  - {title: Burst rate against a current into the bipolar cell, x: current, y: current.site.burst_rate,
     x_label: Current, y_label: Burst rate}
  - {title: "Extrapolation: the same channels on a synthetic AII cell", traces: synthetic}
  - {title: "Extrapolation: a mosaic of seven such cells, with the resistive neck", traces: mosaic}
