aiispec: 1
title: A gap junction between neurite tips, estimated from the somata
description: >-
  Two somatic recordings give an apparent junctional conductance that treats each cell as
  isopotential. It falls short of the true one when the junction sits at the end of two cables.
  The study simulates such pairs, and checks that the cable correction returns the junction.
  The cable constants come from a fit to a voltage map, which the study repeats on simulated data.
sources:
  prinz2003: {cite: "Prinz and Fromherz 2003, J Neurophysiol 89:2215", doi: 10.1152/jn.00956.2002}
subject: {species: Lymnaea stagnalis}
caveats:
  - The somata of the pairs are assumed. The conductances of Eqs 8 and 17 do not depend on them.
  - >-
    assumed: the fitted map is simulated, with a sample every 0.2 ms and white noise of 5% of each
    peak. The paper gives neither. Its fit also varied the soma's capacitance, which is held here.

parameters:
  # The snail set. An Rm of 28.571 kOhm*cm2 is a leak of 0.035 mS/cm2.
  diameter: 6 um
  ri: 394 Ohm*cm
  rm: 28.571 kOhm*cm2
  soma: 57 um
  length: 300 um
  junction: 0.5 nS
  neuron:
    sections:
      soma: {diameter: $soma}
      neurite: {length: $length, diameter: $diameter, parent: soma}
    cm: 1 uF/cm2
    rm: $rm
    ri: $ri
    e_leak: -60 mV
    compartments: {max_length: 4 um}
  partner: $neuron
  soma_rm: 26.316 kOhm*cm2   # the leak of 0.038 mS/cm2 that the fit of the map takes for the soma

model:
  cells: {a: $neuron, b: $partner}
  junctions:
    - between: [{cell: a, region: neurite, along: 1}, {cell: b, region: neurite, along: 1}]
      conductance: $junction

experiments:
  snail_cable: {protocol: properties, cell: a, region: neurite}
  mammalian_cable:
    protocol: properties
    cell: a
    region: neurite
    set: &mammalian {diameter: 1 um, ri: 200 Ohm*cm, rm: 10 kOhm*cm2, soma: 20 um}

  typical:
    <<: &pair
      protocol: paired_recording
      between: [{cell: a, region: soma}, {cell: b, region: soma}]
      amplitude: -10 pA
  snail:
    <<: *pair
    traces: false
    sweep: &fig6
      length: [30 um, 100 um, 300 um, 1000 um]
      junction: [0.1 nS, 0.5 nS, 1 nS, 2 nS, 5 nS, 10 nS]
  mammalian: {<<: *pair, traces: false, set: *mammalian, sweep: *fig6}
  unequal:
    <<: *pair
    set:
      partner:
        sections:
          soma: {diameter: 15 um}
          neurite: {length: 150 um, diameter: 1 um, parent: soma}
          distal: {length: 200 um, diameter: 2 um, parent: soma}
        cm: 1 uF/cm2
        rm: 10 kOhm*cm2
        ri: 200 Ohm*cm
        e_leak: -45 mV
        compartments: {max_length: 4 um}
    sweep: {length: [30 um, 100 um, 300 um, 1000 um]}
  # Spheres with input conductances of 2 and 1 nS
  isopotential:
    <<: *pair
    model:
      cells:
        a: {sections: {soma: {diameter: 25.2313 um}}, <<: &membrane {cm: 1 uF/cm2, rm: 10 kOhm*cm2, ri: 200 Ohm*cm, e_leak: -60 mV}}
        b: {sections: {soma: {diameter: 17.8412 um}}, <<: *membrane}
      junctions:
        - {between: [{cell: a, region: soma}, {cell: b, region: soma}], conductance: 1 nS}

  # The imaged neuron of Fig. 4, with leaks of 0.043 mS/cm2 in the neurites and 0.038 in the soma
  imaged_neuron:
    protocol: recording
    model: &imaged
      sections:
        soma: {diameter: 57 um}
        long: {length: 311 um, diameter: 7 um, parent: soma}
        short: {length: 154 um, diameter: 7 um, parent: soma}
      cm: 1 uF/cm2
      rm: 23.256 kOhm*cm2
      ri: 469 Ohm*cm
      e_leak: -60 mV
      overrides: {soma: {cm: 1.5 uF/cm2, rm: 26.316 kOhm*cm2}}
      compartments: {max_length: 4 um}
    stimuli:
      pulse:
        current_clamp: soma
        levels: [{value: 0 nA, duration: 5 ms}, {value: -2 nA, duration: 10 ms}]
    record: {soma: soma, far_tip: {region: long, along: 1}}
    duration: 60 ms
    map: {between: &path [{region: short, along: 1}, {region: long, along: 1}], normalize: true}
  map:
    protocol: map_fit
    model:
      <<: *imaged
      rm: 10 kOhm*cm2   # the start values
      ri: 100 Ohm*cm
      overrides: {soma: {cm: 1.5 uF/cm2, rm: $soma_rm, ri: 469 Ohm*cm}}
    hold: soma
    simulate: {model: *imaged, places: 100, noise: 5 %, interval: 0.2 ms, until: 60 ms}
    duration: 10 ms
    between: *path
    seed: 1
    # Leaks of 0.038, 0.016 and 0.005 mS/cm2, those of the paper's three somata
    sweep: {soma_rm: [26.316 kOhm*cm2, 62.5 kOhm*cm2, 200 kOhm*cm2]}

sensitivity: {skip: map}

targets:
  - measure: snail.corrected_conductance
    <<: &eq17
      claim: The cable correction returns the true conductance of a junction between neurite tips
      relative_to: {parameter: junction}
      statistic: each
      value: 1
      rtol: 0.005
      evidence: theory
      basis: derived
      source: prinz2003
      where: Eq. 17
  - {measure: mammalian.corrected_conductance, <<: *eq17}
  - {measure: unequal.corrected_conductance, <<: *eq17, note: "The cells differ in shape, membrane and resting potential."}
  - measure: snail.short_cable_conductance
    <<: *eq17
    claim: With short neurites, it is enough to subtract their axial resistance
    when: {length: 30 um}
    where: Eq. 18

  - measure: unequal.response_forward
    relative_to: unequal.response_backward
    <<: &eq7
      claim: The postsynaptic response is the same in both directions
      statistic: each
      value: 1
      rtol: 0.001
      evidence: theory
      basis: derived
      source: prinz2003
      where: Eq. 7
  - {measure: isopotential.response_forward, relative_to: isopotential.response_backward, <<: *eq7}

  - measure: isopotential.coupling_forward
    value: 0.5
    <<: &eq6
      claim: The coupling coefficient is the junction's conductance over its sum with that of the postsynaptic cell
      rtol: 0.005
      evidence: theory
      basis: derived
      source: prinz2003
      where: Eqs 1 and 6
  - {measure: isopotential.coupling_backward, value: 0.33333, <<: *eq6}
  - measure: mammalian.coupling_forward
    when: {length: 100 um, junction: 1 nS}
    value: 0.28328
    <<: *eq6
    note: With g_post = 1.5627 nS from Eq. 13, and g_syn = 0.61765 nS from Eq. 15.
  - measure: isopotential.apparent_conductance
    value: 1 nS
    <<: *eq6
    claim: Between isopotential cells, two somatic recordings give the true conductance
    where: Eq. 8

  - measure: mammalian_cable.length_constant
    claim: A typical mammalian neurite has a length constant of 354 µm
    value: 354 um
    <<: &cable {rtol: 0.02, evidence: theory, basis: derived, source: prinz2003, where: Fig. 6B}
  - measure: mammalian_cable.axial_resistance
    claim: A typical mammalian neurite has an axial resistance of 25 GΩ/cm
    value: 25e9 Ohm/cm
    <<: *cable
  - measure: snail_cable.length_constant
    claim: A snail neurite has a length constant of 1083 µm
    value: 1083 um
    <<: *cable
    where: Fig. 6A
    known_deviation:
      reason: The paper's own diameter, resistivity and leak give 1043 um, not the 1083 um that it prints.
      observed: 1043 um
      rtol: 0.002
  - measure: snail_cable.axial_resistance
    claim: A snail neurite has an axial resistance of 1.3 GΩ/cm
    value: 1.3e9 Ohm/cm
    <<: *cable
    where: Fig. 6A
    known_deviation:
      reason: The paper's own diameter and resistivity give 1.39e9 Ohm/cm, not the 1.3e9 that it prints.
      observed: 1.3935e9 Ohm/cm
      rtol: 0.002

  - measure: typical.corrected_conductance
    claim: In a typical pair of snail neurons, the junction is 13% stronger than it appears from the somata
    relative_to: typical.apparent_conductance
    value: 1.13
    atol: 0.03
    basis: measured
    source: prinz2003
    where: Fig. 5B
    note: >-
      The mean of 11 recorded pairs, against one typical pair with 0.5 nS and neurites of 300 um. The
      paper got each true conductance from Eq. 17, so only the apparent ones and the lengths were measured.

  - measure: map.rm
    claim: The fit of a noisy voltage map returns the leak of the neurites, 0.043 mS/cm²
    when: &true_soma {soma_rm: 26.316 kOhm*cm2}
    value: 23.256 kOhm*cm2
    <<: &recovered {rtol: 0.1, evidence: recovered, basis: measured, source: prinz2003, where: Fig. 4}
  - measure: map.ri
    claim: The fit of a noisy voltage map returns the resistivity of the neurites, 469 Ω·cm
    when: *true_soma
    value: 469 Ohm*cm
    <<: *recovered
  - measure: map.rm
    claim: The less leak the fit assumes for the soma, the more it finds in the neurites
    trend: falling
    over: soma_rm
    <<: &trade_off {basis: simulated, source: prinz2003, where: "Results, cable parameters"}
  - measure: map.ri
    claim: The fitted resistivity hardly depends on the leak that is assumed for the soma
    <<: [&others {when: {soma_rm: [62.5 kOhm*cm2, 200 kOhm*cm2]}, statistic: each, value: 1}, *trade_off]
    relative_to: {measure: map.ri, when: *true_soma}
    rtol: 0.1
    note: The paper gives no number, so the limit is ours.
  - measure: map.fit_error
    claim: The map is fitted about as well, whatever leak is assumed for the soma
    <<: [*others, *trade_off]
    relative_to: {measure: map.fit_error, when: *true_soma}
    rtol: 0.05
    note: The paper gives no number, so the limit is ours.

figures:
  - {title: "Fig. 6A: apparent against true conductance, snail neurites", x: junction, y: snail.apparent_conductance, by: length}
  - {title: "Fig. 6B: apparent against true conductance, mammalian neurites", x: junction, y: mammalian.apparent_conductance, by: length}
  - {title: The trade-off between the leaks of soma and neurites, x: soma_rm, y: map.rm, log: x, x_label: Assumed Rm of the soma, y_label: Fitted Rm of the neurites}
