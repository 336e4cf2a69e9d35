aiispec: 1
title: Rod bipolar cell, clamped at the soma or at the axon terminal
description: >-
  A 10 mV step is applied through an electrode at either end of a three-cylinder cell. Two
  exponentials are fitted to the current, and read as two compartments: an electrode R1 on C1,
  joined by R2 to C2. The study asks how well these recover the true cell, and which end records a
  synaptic current at the terminal more faithfully.
sources:
  oltedal2007: {cite: "Oltedal et al. 2007, J Neurophysiol 97:1171", doi: 10.1152/jn.01010.2006}
subject: {species: Rattus norvegicus, sex: U, age: P4W/P7W}
caveats:
  - >-
    The sweeps of series resistance keep the paper's time step of 1 us. At 20 MOhm and below the
    fast component is brief against that step and the start of the fit, so those fits are
    ill-conditioned, and move with the time step and the solver.
  - >-
    Of the four terminal sizes in Fig. 7, the text gives 0.28 and 1 times the soma's area. The
    sizes 0.095 (that of Fig. 6B) and 0.55 are assumed.
  - >-
    The synapse of Fig. 10 has the settings of the authors' model (ModelDB 84655), except that its
    instant rise takes a time constant of 10 us. Its targets are directions, because the available
    text ends before that figure.
  - >-
    The authors enlarged the soma and the terminal until the model's capacitance estimates resembled
    those of the recorded cells. Those targets, and the time constants, are therefore calibrated.

parameters:
  ri: 160 Ohm*cm
  rm: 14 kOhm*cm2
  axon_diameter: 0.8 um
  axon_cm: 1 uF/cm2
  length: 7 um
  diameter: 5 um
  decay: 1 ms
  # The cell of the NeuroML file, with its dimensions open for Figs 6B and 7.
  variant:
    sections:
      soma: {length: 11.5 um, diameter: 11 um}
      axon: {length: 50 um, diameter: $axon_diameter, parent: soma}
      terminal: {length: $length, diameter: $diameter, parent: axon}
    cm: 1 uF/cm2
    rm: $rm
    ri: $ri
    e_leak: -60 mV
    overrides: {axon: {cm: $axon_cm}}
    compartments: {max_length: 1.5 um}

model:
  neuroml: ../cells/rod_bipolar.cell.nml
  rm: $rm
  ri: $ri

experiments:
  cell: {protocol: properties}
  soma: {protocol: properties, region: soma}
  axon: {protocol: properties, region: axon}
  terminal: {protocol: properties, region: terminal}

  # Figs 4 to 6. Recorded at the soma, C1 is the soma and C2 the terminal; and the reverse.
  soma_end:
    <<: &paper
      protocol: voltage_step
      series_resistance: $rs
      holding: -60 mV
      step: -10 mV
      duration: 15 ms
      dt: 1 us
      sample_interval: 5 us
      fit_start: 50 us
      sweep:
        rs: [1 MOhm, 2 MOhm, 3 MOhm, 4 MOhm, 10 MOhm, 20 MOhm, 40 MOhm, 50 MOhm, 80 MOhm,
             160 MOhm, 320 MOhm, 400 MOhm, 1000 MOhm]
    at: soma
  terminal_end: {<<: *paper, at: terminal}
  transients: {<<: *paper, at: $end, series_resistance: 20 MOhm, sweep: {end: [soma, terminal]}}
  soma_end_full_fit:
    <<: *paper
    at: soma
    fit_start: 0 us
    sweep: &low {rs: [1 MOhm, 2 MOhm, 4 MOhm, 10 MOhm]}
  terminal_end_full_fit: {<<: *paper, at: terminal, fit_start: 0 us, sweep: *low}
  # Table 2, at the mean series resistance of the recordings from each end.
  recorded_soma_end: {<<: *paper, at: soma, sweep: {rs: [12.7 MOhm]}}
  recorded_terminal_end: {<<: *paper, at: terminal, sweep: {rs: [44 MOhm]}}

  # Fig. 6B. The later figures take the default time step, which converges.
  small_terminal:
    <<: &converged
      protocol: voltage_step
      model: $variant
      series_resistance: 50 MOhm
      holding: -60 mV
      step: -10 mV
      duration: 15 ms
      sample_interval: 5 us
      fit_start: 50 us
    at: terminal
    series_resistance: $rs
    set: {length: 4 um, diameter: 3 um}
    sweep: {rs: [10 MOhm, 20 MOhm, 50 MOhm, 160 MOhm, 400 MOhm]}
  no_terminal:
    <<: *converged
    model:
      sections:
        soma: {length: 11.5 um, diameter: 11 um}
        axon: {length: 50 um, diameter: $axon_diameter, parent: soma}
      cm: 1 uF/cm2
      rm: $rm
      ri: $ri
      e_leak: -60 mV
      compartments: {max_length: 1 um}
    at: {region: axon, along: 1}
    series_resistance: $rs
    sweep:
      axon_diameter: [0.8 um, 0.4 um]
      rs: [10 MOhm, 50 MOhm, 160 MOhm, 400 MOhm]

  # Fig. 7. The size is the terminal's area over the soma's.
  terminal_size:
    protocol: properties
    model: $variant
    region: terminal
    sweep: &sizes
      - {size: 0.095, length: 4 um, diameter: 3 um}
      - {size: 0.28, length: 7 um, diameter: 5 um}
      - {size: 0.55, length: 9 um, diameter: 7.7 um}
      - {size: 1, length: 11.5 um, diameter: 11 um}
  size_at_soma: {<<: *converged, sweep: *sizes, at: soma}
  size_at_terminal: {<<: *converged, sweep: *sizes, at: terminal}
  thin_axon_at_soma: {<<: *converged, sweep: *sizes, at: soma, set: &thin {axon_diameter: 0.4 um}}
  thin_axon_at_terminal: {<<: *converged, sweep: *sizes, at: terminal, set: *thin}
  bare_axon_at_soma: {<<: *converged, sweep: *sizes, at: soma, set: &bare {axon_cm: 0 uF/cm2}}
  bare_axon_at_terminal: {<<: *converged, sweep: *sizes, at: terminal, set: *bare}
  ideal_at_soma: {<<: *converged, sweep: *sizes, at: soma, set: &ideal {axon_cm: 0 uF/cm2, rm: inf}}
  ideal_at_terminal: {<<: *converged, sweep: *sizes, at: terminal, set: *ideal}

  # Fig. 8
  resistivity:
    <<: *converged
    at: $end
    sweep:
      end: [soma, terminal]
      ri: [50 Ohm*cm, 100 Ohm*cm, 124 Ohm*cm, 160 Ohm*cm, 250 Ohm*cm, 400 Ohm*cm]

  # Fig. 10
  synapse:
    protocol: clamped_synapse
    model: {neuroml: ../cells/rod_bipolar.cell.nml, rm: $rm, ri: $ri, e_leak: -45 mV}
    at: terminal
    synapse: {peak: 333.3 pS, rise: 10 us, decay: $decay, reversal: 0 mV}
    clamp_at: $end
    series_resistance: $rs
    holding: -60 mV
    dt: 2 us
    sweep:
      end: [soma, terminal]
      decay: [1 ms, 5 ms, 10 ms]
      rs: [1 MOhm, 10 MOhm, 50 MOhm, 200 MOhm, 1000 MOhm]

targets:
  - {claim: &areas "The soma, the axon and the terminal have 4.0, 1.3 and 1.1 pF",
     measure: soma.capacitance, value: 4.0 pF,
     <<: &area {atol: 0.05 pF, evidence: theory, basis: derived, source: oltedal2007, where: Results}}
  - {claim: *areas, measure: axon.capacitance, value: 1.3 pF, <<: *area}
  - {claim: *areas, measure: terminal.capacitance, value: 1.1 pF, <<: *area}
  - {claim: The model has an input resistance of 2.2 GΩ,
     measure: cell.input_resistance, value: 2.2 GOhm, atol: 0.05 GOhm, where: Results,
     <<: &model {basis: simulated, source: oltedal2007}}

  - {claim: The axon's 159 MΩ are estimated as 128 MΩ from the soma,
     measure: soma_end.r2, value: 128 MOhm,
     <<: &table3 {<<: *model, when: {rs: 20 MOhm}, rtol: 0.01, where: Table 3}}
  - {claim: The axon's 159 MΩ are estimated as 152 MΩ from the terminal,
     measure: terminal_end.r2, value: 152 MOhm, <<: *table3}

  # Estimated over true capacitance of the terminal
  - {claim: A recording at the soma overestimates the terminal's capacitance by two thirds,
     measure: soma_end.c2, value: 1.67,
     <<: &fig7a {<<: *model, relative_to: terminal.capacitance, when: {rs: 50 MOhm}, rtol: 0.01,
                 where: Fig. 7A}}
  - {claim: A recording at the terminal overestimates its capacitance by a third,
     measure: terminal_end.c1, value: 1.34, <<: *fig7a}
  - measure: size_at_soma.c2
    <<: &smaller
      <<: *model
      claim: The smaller the terminal, the more its capacitance is overestimated
      relative_to: terminal_size.capacitance
      trend: falling
      over: size
      where: Fig. 7A
  - {measure: size_at_terminal.c1, <<: *smaller}
  - measure: ideal_at_soma.c2
    <<: &fig7d
      <<: *model
      claim: Without axon capacitance and leak, the terminal's capacitance is estimated correctly
      relative_to: terminal_size.capacitance
      when: {size: [0.28, 1]}
      statistic: each
      value: 1
      rtol: 0.015
      where: Fig. 7D
      note: The paper says within 1%.
  - {measure: ideal_at_terminal.c1, <<: *fig7d}
  # Both published bands are missed at their edges, but at which points depends on the time step.
  # Each is therefore judged in two parts, which both miss with any solver.
  - when: {rs: {min: 40 MOhm, max: 400 MOhm}}
    <<: &fig5b
      <<: *model
      claim: Through 10 to 400 MΩ at the terminal, its capacitance is overestimated by 5 to 35%
      measure: terminal_end.c1
      relative_to: terminal.capacitance
      statistic: each
      min: 105 %
      max: 135 %
      where: Fig. 5B
    known_deviation: {observed: [101.9 %, 135.3 %], rtol: 0.01, reason:
      "It is 3 points too low at 400 MΩ, and 0.3 too high at 40 MΩ. The paper rounds its band, and
      gives its end only as about 400 MΩ, where the estimate is falling steeply."}
  - when: {rs: [10 MOhm, 20 MOhm, 400 MOhm]}
    <<: *fig5b
    known_deviation: {observed: 101.9 %, rtol: 0.01, reason:
      "It is the same miss at 400 MΩ. With a shorter step than the paper's, the band's other end
      is missed too, with 102.6% at 10 MΩ."}

  # Estimated over true capacitance of the soma
  - claim: &band Through 4 to 160 MΩ at the soma, its capacitance is estimated at 95 to 107%
    measure: soma_end.c1
    when: {rs: [4 MOhm, 10 MOhm, 40 MOhm, 50 MOhm, 80 MOhm, 160 MOhm]}
    <<: &fig5a
      <<: *model
      relative_to: soma.capacitance
      when: {rs: {min: 4 MOhm, max: 160 MOhm}}
      statistic: each
      min: 95 %
      max: 107 %
      where: Fig. 5A
    known_deviation: {observed: 108.5 %, rtol: 0.02, reason:
      "It is 1.5 points too high at 10 MΩ, where the fit is ill-conditioned. The likely cause is the
      time step: without its error the estimate is 107.2%, and at 160 MΩ it is 94.99%."}
  - {claim: *band, measure: soma_end.c1, when: {rs: 20 MOhm}, <<: *fig5a,
     known_deviation: {observed: 107.7 %, rtol: 0.01, reason:
       "It is 0.7 points too high, probably for the same cause as at 10 MΩ."}}
  - claim: Through 4 to 160 MΩ at the terminal, the soma's capacitance is estimated at 95 to 107%
    measure: terminal_end.c2
    <<: *fig5a
  - measure: soma_end.c1
    <<: &highest
      <<: *model
      claim: Through 1 GΩ, only half of the soma's capacitance is found
      relative_to: soma.capacitance
      when: {rs: 1 GOhm}
      min: 45 %
      max: 55 %
      where: Fig. 5A
      note: The paper says about 50%.
  - {measure: terminal_end.c2, <<: *highest}
  - {claim: "Through 1 MΩ at the soma, the fit misses the fast decay and finds under 1 pF",
     measure: soma_end.c1, when: {rs: 1 MOhm}, max: 1 pF, where: Fig. 5A, <<: *model}
  - {claim: "From the terminal, the soma seems smaller as the cytoplasm's resistivity rises",
     measure: resistivity.c2, when: {end: terminal}, trend: falling, over: ri, where: Fig. 8C,
     <<: *model}

  - measure: soma_end.r1
    <<: &soma_r1
      <<: *model
      claim: At the soma, a series resistance under 4 MΩ is overestimated, and more so the lower it is
      relative_to: {parameter: rs}
      when: {rs: {max: 4 MOhm}}
      where: Fig. 6A
    statistic: each
    min: 1
  - {measure: soma_end.r1, <<: *soma_r1, trend: falling, over: rs}
  - measure: terminal_end.r1
    <<: &terminal_r1
      <<: *soma_r1
      claim: At the terminal, a series resistance under 20 MΩ is overestimated, and more so the lower it is
      when: {rs: {max: 20 MOhm}}
    statistic: each
    min: 1
  - {measure: terminal_end.r1, <<: *terminal_r1, trend: falling, over: rs}

  - {claim: "Through less than 320 MΩ at the soma, the axon's resistance is underestimated",
     measure: soma_end.r2, when: {rs: {max: 319 MOhm}},
     <<: &fig6c {<<: *model, statistic: each, max: 159 MOhm, where: Fig. 6C}}
  - {claim: "Through less than 80 MΩ at the terminal, the axon's resistance is underestimated",
     measure: terminal_end.r2, when: {rs: {max: 79 MOhm}}, <<: *fig6c}

  # Recorded cells. The paper sized the soma and the terminal of its model to resemble them.
  - {claim: &soma_decay "At the soma, the current decays as in recorded cells",
     measure: soma_end.tau_fast, mean: 39 us, sd: 12 us,
     <<: &at_soma {when: {rs: 10 MOhm}, n: 22, where: Table 1,
                   <<: &sized {evidence: calibrated, basis: measured, source: oltedal2007}}}
  - {claim: *soma_decay, measure: soma_end.tau_slow, mean: 349 us, sd: 164 us, <<: *at_soma}
  - {claim: *soma_decay, measure: soma_end.fast_fraction, mean: 91 %, sd: 5 %, <<: *at_soma}
  - {claim: &terminal_decay "At the terminal, the current decays as in recorded cells",
     measure: terminal_end.tau_fast, mean: 50 us, sd: 25 us,
     <<: &at_terminal {when: {rs: 40 MOhm}, n: 18, where: Table 1, <<: *sized}}
  - {claim: *terminal_decay, measure: terminal_end.tau_slow, mean: 994 us, sd: 282 us,
     <<: *at_terminal}
  - {claim: *terminal_decay, measure: terminal_end.fast_fraction, mean: 79 %, sd: 8 %,
     <<: *at_terminal}
  - {claim: Recordings at the soma give it 3.4 pF,
     measure: recorded_soma_end.c1, mean: 3.4 pF, sd: 0.6 pF, n: 22, where: Table 2, <<: *sized,
     known_deviation: {observed: 4.31 pF, rtol: 0.02, reason:
       "It is 27% too large, or 1.5 SD. One model stands for two groups of cells, and it has the
       size of those recorded at the terminal. The paper finds their somata 1.3 times larger,
       probably because large terminals are easier to patch."}}
  - {claim: Recordings at the soma give the terminal 1.6 pF,
     measure: recorded_soma_end.c2, mean: 1.6 pF, sd: 0.2 pF, n: 22, where: Table 2, <<: *sized,
     known_deviation: {observed: 1.896 pF, rtol: 0.02, reason:
       "It is 19% too large, or 1.5 SD. The model has the size of the cells recorded at the
       terminal, whose terminals the paper finds 1.2 times larger."}}
  - {claim: Recordings at the terminal give it 1.5 pF,
     measure: recorded_terminal_end.c1, mean: 1.5 pF, sd: 0.2 pF, n: 18, where: Table 2, <<: *sized}
  - {claim: Recordings at the terminal give the soma 4.3 pF,
     measure: recorded_terminal_end.c2, mean: 4.3 pF, sd: 0.2 pF, n: 18, where: Table 2, <<: *sized}

  # Recorded cells again. The axon, Ri and Rm were not adjusted, and the isolated parts not used.
  - {claim: Recordings at the soma give the axon about 210 MΩ,
     measure: recorded_soma_end.r2, mean: 208 MOhm, sd: 96 MOhm, n: 22,
     <<: &recorded {basis: measured, source: oltedal2007, where: Table 2}}
  - {claim: Recordings at the terminal give the axon about 185 MΩ,
     measure: recorded_terminal_end.r2, mean: 185 MOhm, sd: 51 MOhm, n: 18, <<: *recorded}
  - {claim: &input "Recorded cells have an input resistance of about 3 GΩ, at either end",
     measure: recorded_soma_end.input_resistance, mean: 3.4 GOhm, sd: 1.7 GOhm, n: 22,
     <<: *recorded, where: Results}
  - {claim: *input, measure: recorded_terminal_end.input_resistance, mean: 3.0 GOhm, sd: 1.8 GOhm,
     n: 18, <<: *recorded, where: Results}
  - {claim: A soma that is cut from its axon has 3.0 pF,
     measure: soma.capacitance, mean: 3.0 pF, sd: 0.6 pF, n: 5, <<: *recorded,
     note: &stump "The model's part is taken alone. Most of the recorded ones kept a stump of axon.",
     known_deviation: {observed: 3.974 pF, rtol: 0.02, reason:
       "It is 32% too large, or 1.6 SD. The model's soma matches the large cells recorded at the
       terminal, and the paper finds isolated somata smaller than those of intact cells of either
       group."}}
  - {claim: A terminal that is cut from its axon has 0.9 pF,
     measure: terminal.capacitance, mean: 0.94 pF, sd: 0.55 pF, n: 3, <<: *recorded, note: *stump}

  # Fig. 10, at every decay and series resistance.
  - {claim: A synaptic current at the terminal is larger when it is recorded there than at the soma,
     measure: synapse.peak_ratio, relative_to: {measure: synapse.peak_ratio, when: {end: soma}},
     min: 1, <<: &there {<<: *model, when: {end: terminal}, statistic: each, where: Abstract}}
  - {claim: &faster "A synaptic current at the terminal is faster when it is recorded there than at the soma",
     measure: synapse.rise_time, relative_to: {measure: synapse.rise_time, when: {end: soma}},
     max: 1, <<: *there}
  - {claim: *faster,
     measure: synapse.width, relative_to: {measure: synapse.width, when: {end: soma}},
     max: 1, <<: *there,
     known_deviation: {observed: [1.015, 1.053, 1.020, 1.029, 1.049, 1.018], rtol: 0.005, reason:
       "With a decay of 5 or 10 ms and 50 MΩ or more, the current is 2 to 5% wider at the terminal.
       Charge that has spread to the soma probably flows back slowly to the electrode. The abstract
       says only that kinetics can be more accurate there, so the rule for every setting is ours."}}

figures:
  - {title: "Fig. 4B and C: the current at either end, through 20 MΩ", traces: transients,
     window: [0 ms, 2 ms]}
  - title: "Fig. 5A: estimated over true capacitance of the soma"
    x: rs
    y: [soma_end.c1, terminal_end.c2, soma_end_full_fit.c1, terminal_end_full_fit.c2]
    relative_to: soma.capacitance
    log: x
  - title: "Fig. 5B: estimated over true capacitance of the terminal"
    x: rs
    y: [soma_end.c2, terminal_end.c1, soma_end_full_fit.c2, terminal_end_full_fit.c1]
    relative_to: terminal.capacitance
    log: x
  - title: "Fig. 6A: estimated series resistance"
    x: rs
    y: [soma_end.r1, terminal_end.r1, soma_end_full_fit.r1, terminal_end_full_fit.r1]
    log: xy
  - title: "Fig. 6B: estimated series resistance with a small terminal, or none"
    x: rs
    y: [terminal_end.r1, small_terminal.r1, no_terminal.r1]
    by: axon_diameter
    log: xy
  - title: "Fig. 6C: estimated resistance of the axon, which has 159 MΩ"
    x: rs
    y: [soma_end.r2, terminal_end.r2]
    log: x
  - title: "Fig. 7A: estimated over true capacitance of the terminal"
    y: [size_at_soma.c2, size_at_terminal.c1]
    <<: &fig7 {x: size, relative_to: terminal_size.capacitance}
  - title: "Fig. 7B: the same with an axon of 0.4 µm"
    y: [thin_axon_at_soma.c2, thin_axon_at_terminal.c1]
    <<: *fig7
  - title: "Fig. 7C: the same with no axon capacitance"
    y: [bare_axon_at_soma.c2, bare_axon_at_terminal.c1]
    <<: *fig7
  - title: "Fig. 7D: the same with no axon capacitance and no leak"
    y: [ideal_at_soma.c2, ideal_at_terminal.c1]
    <<: *fig7
  - {title: "Fig. 8B and E: estimated resistances", x: ri, y: [resistivity.r1, resistivity.r2], by: end}
  - {title: "Fig. 8C and F: estimated capacitances", x: ri, y: [resistivity.c1, resistivity.c2], by: end}
  - {title: "Fig. 8A: the current at the terminal, as Ri varies", traces: resistivity,
     when: {end: terminal}, window: [0 ms, 2 ms]}
  - {title: "Fig. 8D: the current at the soma, as Ri varies", traces: resistivity,
     when: {end: soma}, window: [0 ms, 2 ms]}
  - {title: "Fig. 10: a synaptic current at the terminal, recorded at either end through 50 MΩ",
     traces: synapse, when: {decay: 1 ms, rs: 50 MOhm}, window: [0 ms, 5 ms]}
  - {title: "Fig. 10: the recorded peak over that under a perfect clamp",
     y: synapse.peak_ratio, <<: &fig10 {x: rs, by: [end, decay], log: x}}
  - {title: "Fig. 10: the recorded rise time", y: synapse.rise_time, <<: *fig10, log: xy}
  - {title: "Fig. 10: the recorded width over that under a perfect clamp",
     y: synapse.width_ratio, <<: *fig10}
