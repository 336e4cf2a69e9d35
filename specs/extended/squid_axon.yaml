aiispec: 1
title: The squid giant axon of Hodgkin and Huxley
description: >-
  An active model that is written from its paper's equations. On NEURON it needs a C++ compiler on
  its first run. The conduction velocity is the paper's own computed result; the theory targets are
  closed-form solutions of the same equations.
sources:
  hodgkin1952:
    cite: Hodgkin and Huxley 1952, Journal of Physiology 117
    doi: 10.1113/jphysiol.1952.sp004764
subject: {species: Loligo forbesii}

model: {neuroml: squid_axon.cell.nml, id: patch, temperature: 6.3 degC}

experiments:
  rest:
    protocol: recording
    initial_voltage: steady
    duration: 1 ms
    record: {v: soma}
  clamp:
    protocol: recording
    duration: 2 ms
    sample_interval: 0.01 ms
    dt: 0.0001 ms
    stimuli:
      electrode:
        voltage_clamp: soma
        levels: [{value: -65 mV, duration: 0.0001 ms}, {value: -5 mV, duration: 3 ms}]
    record:
      i: {current: electrode}
      h: {state: na/h, at: soma}
      n: {state: k/n, at: soma}
  resonance: {protocol: impedance, frequency: 60 Hz}
  conduction:
    protocol: recording
    model:
      neuroml: squid_axon.cell.nml
      id: axon
      temperature: 18.5 degC
      compartments: {max_length: 100 um}
    duration: 3 ms
    dt: 0.0005 ms
    threshold: -20 mV
    stimuli:
      shock:
        current_clamp: {region: fibre, along: 0}
        levels: [{value: 20 uA, duration: 0.2 ms}, {value: 0 uA, duration: 3 ms}]
    record:
      near: {region: fibre, along: 0.3}
      far: {region: fibre, along: 0.7}

targets:
  - measure: conduction.far.first_crossing
    minus: conduction.near.first_crossing
    value: 1.064 ms
    rtol: 0.01
    source: hodgkin1952
    note: >-
      20 mm at 18.8 m/s, which the paper computes for a fibre of 476 um at 18.5 degC, as quoted in
      the NEURON user manual. The kinetics were fitted to voltage clamps, not to this.
  - measure: rest.v.final
    value: -65 mV
    atol: 0.01 mV
    evidence: calibrated
    note: The reversal of the leak is chosen to make the total current zero at rest.
  - measure: clamp.n.final
    value: 0.7076
    rtol: 0.005
    evidence: theory
    note: Under a clamp each gate relaxes exponentially. This is 2 ms after a step of 60 mV.
  - {measure: clamp.h.final, value: 0.09119, rtol: 0.005, evidence: theory}
  - {measure: clamp.i.final, value: 1.295 nA, rtol: 0.01, evidence: theory}
  - measure: resonance.input_resistance
    value: 85.7 MOhm
    rtol: 0.005
    evidence: theory
    note: The equations linearised at rest. The gates make the membrane resonate.
  - {measure: resonance.input_impedance, value: 237 MOhm, rtol: 0.005, evidence: theory}
