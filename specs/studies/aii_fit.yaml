aiispec: 1
title: Passive parameters of AII amacrine cells, recovered from noisy voltage steps
description: >
  Each of 13 synthetic cells is given one row of the paper's Table 2 and clamped in NEURON. Noise is
  added, and the four parameters are fitted back from the paper's start values. The reconstructions
  and recordings of the paper are not used. The recovery is fitted from 0.1 ms, since these data
  have no filter artefact. From the paper's 0.4 ms, which the errors from diameters and the coupled
  cells use, too little is left of the fastest transients to give Rs within 10%. For the recordings
  before junctions are blocked, the data come from the middle cell of a mosaic, which is then fitted
  as if it were alone. The example cell of Fig. 4 is judged by the median over 15 synthetic cells.
sources:
  zandt2018: {cite: "Zandt, Veruki and Hartveit (2018), Brain Structure and Function", doi: 10.1007/s00429-018-1696-z}
subject: {species: Rattus norvegicus, sex: F, age: P5W/P7W}
caveats:
  - >-
    assumed: before the block, a cell lies in a mosaic of 19 copies, 20 µm apart, with 0.7 nS in 3
    contacts for each pair of neighbours, and no junctions with bipolar cells
  - >-
    assumed: the paper does not say which cell Fig. 6 shows. Cells 8 and 12 stand for it, as those
    of Table 2 whose time constant is 20 to 25 ms

parameters:
  cells: specs:cells/aii_cells.csv
  examples: specs:cells/aii_examples.csv
  seed: null         # these two are for rows whose file is a recipe
  individual: null
  rs: 16 MOhm        # of the example cell
  gj: 0.7 nS
  noise: 3 pA        # assumed: white, in each of the 100 sweeps that the paper averages
  noise_seed: 1
  ri_factor: 1
population: $cells

model:
  <<: &shape
    morphology: $file
    seed: $seed
    individual: $individual
    labels: {arboreal: 3, apical: 4, lobular: 7}   # for SWC files that replace the synthetic cells
    e_leak: -60 mV
  cm: 1 uF/cm2   # the start values
  rm: 10 kOhm*cm2
  ri: 100 Ohm*cm

experiments:
  fit:
    protocol: passive_fit
    simulate: &data
      model: &cell {<<: *shape, cm: $cm, rm: $rm, ri: $ri}
      series_resistance: $rs
      noise: $noise
      sweeps: 100
    <<: &steps
      step: [-5 mV, -10 mV]
      onset: 10 ms
      series_resistance: 10 MOhm
      seed: $noise_seed
    fit_start: 0.1 ms
    bootstrap: 1000
    diameter_error: 0 um
  diameters:
    protocol: passive_fit
    keep_traces: first_row
    simulate: *data
    <<: *steps
    fit_start: 0.4 ms
    bootstrap: 0
    diameter_error: 0.1 um

  # Fig. 4. The coarser steps of these runs are extrapolated to zero, like the others.
  blocked:
    <<: &example
      <<: *steps
      protocol: passive_fit
      population: $examples
      keep_traces: first_row
      sample_interval: 20 us
      fit_start: 0.4 ms
      bootstrap: 0
      diameter_error: 0 um
      dt: 10 us
    simulate: {<<: *data, dt: 10 us}
    fit_start: 0.1 ms   # from 0.4 ms, four of the cells have a second optimum that fits as well
  coupled:
    <<: *example
    simulate: &mosaic
      <<: *data
      dt: 10 us
      model:
        mosaic: {cell: *cell, rings: 2, spacing: 20 um, conductance: $gj, contacts: 3, region: arboreal, seed: 1}

  # Fig. 6
  coupled_fig6: {<<: *example, population: $cells, rows: &fig6 [aii_08, aii_12], simulate: *mosaic}
  short_pulse:
    # From 5 ms after the pulse one exponential is left, so Ri has no part in the fit.
    <<: &decay
      protocol: passive_fit
      keep_traces: first_row
      simulate: {model: *cell, noise: 0.5 mV, sweeps: 100, dt: 0.1 ms}   # assumed noise
      bounds: {ri: $ri}
      onset: 50 ms
      sample_interval: 0.2 ms
      bootstrap: 0
      diameter_error: 0 um
      dt: 0.1 ms
      seed: $noise_seed
    amplitude: [20 pA, -20 pA]
    duration: 2 ms
    fit_window: [7 ms, 202 ms]
  long_pulse:
    <<: *decay
    rows: *fig6
    amplitude: [2 pA, -2 pA]
    duration: 500 ms
    fit_window: [505 ms, 700 ms]
  # The soma until 1 ms after a short pulse, and that of the same cell made isopotential
  redistribution:
    protocol: recording
    rows: *fig6
    model: {<<: *cell, scale: {ri: $ri_factor}}
    stimuli:
      pulse: {current_clamp: soma, levels: [{value: 20 pA, duration: 2 ms}, {value: 0 pA, duration: 1 ms}]}
    duration: 3 ms
    initial_voltage: steady
    sweep: {ri_factor: [1, 0.001]}

  # Fig. 5a: a cable that was traced 20% too thick
  too_thick:
    protocol: passive_fit
    model: &cable
      sections: {cable: {length: 300 um, diameter: 1.2 um}}
      cm: 1 uF/cm2
      rm: 30 kOhm*cm2
      ri: 200 Ohm*cm
      e_leak: -60 mV
    simulate: {model: {<<: *cable, sections: {cable: {length: 300 um, diameter: 1 um}}}, sweeps: 1}
    at: cable
    fit_start: 0.1 ms
    bootstrap: 0
    diameter_error: 0 um

sensitivity:
  skip: [fit, diameters, blocked, coupled, coupled_fig6, short_pulse, long_pulse, too_thick]

targets:
  - measure: fit.cm
    claim: The mean fitted Cm is that of the recorded cells
    mean: 0.91 uF/cm2
    sd: 0.14 uF/cm2
    <<: &table1 {statistic: mean, n: 13, evidence: recovered, basis: measured, source: zandt2018, where: Table 1}
  - {measure: fit.rm, claim: The mean fitted Rm is that of the recorded cells, mean: 30.2 kOhm*cm2, sd: 8.7 kOhm*cm2, <<: *table1}
  - {measure: fit.ri, claim: The mean fitted Ri is that of the recorded cells, mean: 198 Ohm*cm, sd: 62 Ohm*cm, <<: *table1}
  - {measure: fit.series_resistance, claim: The mean fitted Rs is that of the recordings, mean: 25.0 MOhm, sd: 11.3 MOhm, <<: *table1}

  - measure: fit.cm
    claim: The fit returns the Cm that each cell was given
    relative_to: {parameter: cm}
    <<: &own {statistic: each, value: 1, rtol: 0.05, evidence: recovered, basis: measured, source: zandt2018, where: Table 2}
  - {measure: fit.rm, claim: The fit returns the Rm that each cell was given, relative_to: {parameter: rm}, <<: *own}
  - {measure: fit.ri, claim: The fit returns the Ri that each cell was given, relative_to: {parameter: ri}, <<: *own}
  - {measure: fit.series_resistance, claim: The fit returns the Rs that each cell was given, relative_to: {parameter: rs}, <<: *own, rtol: 0.1}

  # The paper's figures are total errors, which it puts down to the diameters.
  - measure: diameters.cm_systematic_error
    claim: An error of 0.1 µm in the diameters changes Cm by about 20%
    value: 19.5 %
    <<: &mean_error {statistic: mean, rtol: 0.3, basis: simulated, source: zandt2018, where: Table 1}
  - {measure: diameters.rm_systematic_error, claim: An error of 0.1 µm in the diameters changes Rm by about 20%, value: 18.5 %, <<: *mean_error}
  - {measure: diameters.ri_systematic_error, claim: An error of 0.1 µm in the diameters changes Ri by about 35%, value: 34.2 %, <<: *mean_error}
  - measure: diameters.series_resistance_systematic_error
    claim: An error of 0.1 µm in the diameters changes Rs by about 10%
    value: 10.5 %
    <<: *mean_error
    known_deviation:
      reason: &flat >-
        From 0.4 ms on, the current of a synthetic cell says little about an Rs below about 25 MΩ.
        With thinner dendrites the fit then has two optima, one on either side of the true value.
        The shape of the soma and the apical dendrite, which the recipe only assumes, is the likely cause.
      observed: 23.0 %
      rtol: 0.05

  - measure: diameters.cm_systematic_error
    claim: Each cell's Cm is as uncertain as that of the real cell whose constants it has
    value: [18 %, 15 %, 20 %, 18 %, 21 %, 22 %, 22 %, 23 %, 18 %, 19 %, 19 %, 20 %, 19 %]
    <<: &cell_error
      statistic: each
      rtol: 0.3
      basis: simulated
      source: zandt2018
      where: Table 2
      note: The legend calls these random errors, but their means are the total errors of Table 1.
    known_deviation:
      reason: >-
        With thinner dendrites, the fits of cells 4 and 13 jump to a second optimum with a low Rs
        and a high Cm. Cells 8 and 10 lie just below their bands. A synthetic cell has the constants
        of a real one, but not its diameters.
      observed: [31.9 %, 16.0 %, 13.1 %, 32.7 %]
      rtol: 0.02
  - measure: diameters.rm_systematic_error
    claim: Each cell's Rm is as uncertain as that of the real cell whose constants it has
    value: [15 %, 15 %, 19 %, 17 %, 19 %, 21 %, 20 %, 23 %, 18 %, 17 %, 19 %, 19 %, 18 %]
    <<: *cell_error
  - measure: diameters.ri_systematic_error
    claim: Each cell's Ri is as uncertain as that of the real cell whose constants it has
    value: [17 %, 31 %, 31 %, 24 %, 34 %, 39 %, 36 %, 56 %, 33 %, 28 %, 36 %, 40 %, 39 %]
    <<: *cell_error
    known_deviation:
      reason: >-
        All synthetic cells have one taper, and errors of 30 to 37%. The real cells 1 and 8, with
        17% and 56%, were probably traced much thicker and much thinner than the others.
      observed: [32.0 %, 37.4 %]
      rtol: 0.02
  - measure: diameters.series_resistance_systematic_error
    claim: Each cell's Rs is as uncertain as that of the real cell whose constants it has
    # The paper held the Rs of cells 1 and 10 at a bound, and gives no error for them.
    when: {name: [aii_02, aii_03, aii_04, aii_05, aii_06, aii_07, aii_08, aii_09, aii_11, aii_12, aii_13]}
    value: [18 %, 5 %, 11 %, 7 %, 9 %, 10 %, 22 %, 7 %, 19 %, 16 %, 13 %]
    <<: *cell_error
    known_deviation:
      reason: *flat
      observed: [33.9 %, 31.9 %, 16.0 %, 14.4 %, 25.5 %, 27.0 %, 31.4 %]
      rtol: 0.05

  - measure: coupled.rm
    claim: Before its junctions are blocked, a cell seems to have about a quarter of its Rm
    relative_to: blocked.rm
    min: 0.125
    max: 0.5
    <<: &fig4 {statistic: median, basis: measured, source: zandt2018, where: Fig. 4e}
  - measure: coupled.cm
    claim: Before its junctions are blocked, a cell seems to have a higher Cm
    relative_to: blocked.cm
    min: 1
    <<: *fig4
    where: Fig. 4f
    known_deviation:
      reason: >-
        The fitted Cm hardly changes in 13 of the 15 cells, and is over 30% higher in the other two. The
        fit absorbs the neighbours in a lower Rm and a higher Ri instead. The likely cause is the
        assumed mosaic, whose junctions all lie far out in the arboreal dendrites.
      observed: 0.987
      rtol: 0.01
  - measure: coupled.fit_error
    claim: The model of a lone cell fits worse before the junctions are blocked
    relative_to: blocked.fit_error
    min: 1
    <<: *fig4
    where: Fig. 4c, d

  - measure: coupled_fig6.membrane_time_constant
    claim: Before its junctions are blocked, a cell with a time constant of 20 to 25 ms seems to have one of about 10 ms
    statistic: mean
    value: 10 ms
    rtol: 0.25
    basis: measured
    source: zandt2018
    where: Fig. 6f
    known_deviation:
      reason: >-
        The assumed 0.7 nS to each of six neighbours is probably more coupling than the recorded
        cell had: with 0.2 nS these two cells give 11 and 10 ms. The assumption was made before the
        run, and is kept.
      observed: 5.33 ms
      rtol: 0.03
  - measure: diameters.membrane_time_constant
    claim: After the block, the fit gives that cell's time constant of 20 to 25 ms
    when: {name: *fig6}
    statistic: each
    min: 20 ms
    max: 25 ms
    evidence: recovered
    basis: measured
    source: zandt2018
    where: Fig. 6f
  - measure: short_pulse.membrane_time_constant
    claim: The decay after a short pulse of current has the time constant that the fit in voltage clamp gives
    relative_to: diameters.membrane_time_constant
    statistic: mean
    mean: 1.01
    sd: 0.12
    n: 5
    evidence: theory
    basis: measured
    source: zandt2018
    where: Fig. 6g
    note: Any uniform passive cell has this property, whatever its shape.
  - measure: short_pulse.membrane_time_constant
    claim: The voltage decays alike after a short and a long pulse
    when: {name: *fig6}
    relative_to: long_pulse.membrane_time_constant
    statistic: each
    value: 1
    rtol: 0.12
    evidence: theory
    basis: measured
    source: zandt2018
    where: Fig. 6a, c–e
    note: The paper gives no number, so the limit is the spread of its Fig. 6g.
  - measure: redistribution.soma.peak
    claim: A pulse of 20 pA for 2 ms moves the soma by 2 to 3 mV
    when: {ri_factor: 1}
    statistic: mean
    min: 2 mV
    max: 3 mV
    evidence: calibrated
    basis: measured
    source: zandt2018
    where: Fig. 6a, d
    note: It follows from the capacitance, and so from the area.
  - measure: redistribution.soma.final
    claim: Within 1 ms of a short pulse, the charge has spread over the whole cell
    when: {ri_factor: 1}
    minus: redistribution.soma.min
    relative_to:
      measure: redistribution.soma.final
      when: {ri_factor: 0.001}
      minus: {measure: redistribution.soma.min, when: {ri_factor: 0.001}}
    statistic: each
    value: 1
    rtol: 0.05
    basis: assumed
    source: zandt2018
    where: Fig. 6b
    note: The soma is compared with that of an isopotential cell. The paper gives no number, so the limit is ours.

  - measure: too_thick.cm
    value: 0.8333 uF/cm2
    <<: &fig5a
      claim: If a cable is traced too thick, the fit lowers Cm and raises Rm in proportion, and raises Ri by the square
      rtol: 0.01
      evidence: theory
      basis: derived
      source: zandt2018
      where: Fig. 5a
  - {measure: too_thick.rm, value: 36 kOhm*cm2, <<: *fig5a}
  - {measure: too_thick.ri, value: 288 Ohm*cm, <<: *fig5a}

figures:
  - {x: cm, y: fit.cm}
  - {x: rm, y: fit.rm}
  - {x: ri, y: fit.ri}
  - {x: rs, y: fit.series_resistance}
  - {x: rs, y: diameters.series_resistance}
  - {title: "Fig. 4a: the clamp current before and after junctions are blocked", traces: [coupled, blocked]}
  - {title: "Fig. 6b: the soma during and after a short pulse", traces: redistribution}
  - title: "Fig. 6g: the time constant in current clamp against that in voltage clamp"
    x: diameters.membrane_time_constant
    y: short_pulse.membrane_time_constant
    x_label: Rm·Cm in voltage clamp
    y_label: Decay after a short pulse
