aiispec: 1
title: Noise analysis of the AMPA receptors of the AII amacrine cell
description: >-
  Ensembles of 1000 responses of 50 stochastic channels, analysed as a recording would be. Each
  value is the mean of 10 ensembles. The paper omits the ranges of its fits with a varying number
  of channels. One rule serves every row here: the line is fitted to the lowest 10% of the mean
  current, and the peak-scaled parabola to the lowest 75%. The diagram of AII-RH03 and its rate
  gamma2 are inferred.
sources:
  hartveit2018:
    cite: Hartveit, Zandt, Madsen, Castilho, Mørkve and Veruki 2018, Brain Structure and Function
    doi: 10.1007/s00429-017-1520-1
subject: {species: Rattus norvegicus, sex: F, age: P4W/P7W}

parameters: {glutamate: 3 mM, seed: 0}

# Drawing every ensemble again for every rate is slow, so --power varies only the
# conductance and the rates of opening and closing, and only in part A of the tables and in Fig. 9.
sensitivity:
  constants: [conductance, C2_O, O_C2, alpha, beta]
  skip: [hr97_varying, rh03_varying]

experiments:
  # Part A of Tables 3 and 4: a constant number of channels.
  hr97:
    model: &hr97 {neuroml: "specs:receptors/aii_hr97.channel.nml"}
    <<: &constant
      protocol: noise_analysis
      concentration: $glutamate
      width: 1 ms
      channels: 50
      trials: 1000
      ensembles: 10
      holding: -60 mV
      seed: $seed
    sweep: &doses {glutamate: [0.3 mM, 1 mM, 3 mM, 5 mM, 100 mM]}
  rh03:
    model: &rh03 {neuroml: "specs:receptors/aii_rh03.channel.nml"}
    <<: *constant
    sweep: *doses

  # Part B: the number varies from trial to trial.
  hr97_varying:
    model: *hr97
    <<: &varying {<<: *constant, channels_sd: 10, peak_scaled: true, line_range: 0.1, fit_range: 0.75}
    sweep: *doses
  rh03_varying: {model: *rh03, <<: *varying, sweep: *doses}

  # Fig. 8b, c, f and g, from one ensemble each.
  hr97_unscaled: {model: *hr97, <<: *constant, ensembles: 1, channels_sd: 10, sweep: *doses}
  rh03_unscaled: {model: *rh03, <<: *constant, ensembles: 1, channels_sd: 10, sweep: *doses}
  hr97_scaled: {model: *hr97, <<: *constant, ensembles: 1, peak_scaled: true, sweep: *doses}
  rh03_scaled: {model: *rh03, <<: *constant, ensembles: 1, peak_scaled: true, sweep: *doses}

  # Fig. 9: covariance.
  hr97_covariance: {model: *hr97, <<: *constant, edge: 0.25 ms}
  rh03_covariance: {model: *rh03, <<: *constant, edge: 0.25 ms}

targets:
  - {claim: "Noise analysis recovers the unitary current of AII-HR97 at every concentration",
     measure: hr97.unitary_current, statistic: each, value: 1.47 pA, rtol: 0.07, evidence: recovered, basis: derived, source: hartveit2018, where: Table 3A}
  - {claim: "Noise analysis recovers the 50 channels of AII-HR97 from 3 mM up",
     measure: hr97.channels, when: {glutamate: {min: 3 mM}}, statistic: each, value: 50, rtol: 0.1, evidence: recovered, basis: derived, source: hartveit2018, where: Table 3A}

  - &hr97_b_slope {claim: "With a varying number of AII-HR97 channels, the initial slope gives the paper's unitary current",
     measure: hr97_varying.initial_slope, rtol: 0.12, basis: simulated, source: hartveit2018, where: Table 3B,
     when: {glutamate: 0.3 mM}, value: 1.50 pA}
  - {<<: *hr97_b_slope, when: {glutamate: 1 mM}, value: 1.50 pA}
  - {<<: *hr97_b_slope, when: {glutamate: 3 mM}, value: 1.53 pA}
  - {<<: *hr97_b_slope, when: {glutamate: 5 mM}, value: 1.56 pA}
  - {<<: *hr97_b_slope, when: {glutamate: 100 mM}, value: 1.57 pA}

  - &hr97_b_i {claim: "Peak scaling gives the paper's unitary current for AII-HR97",
     measure: hr97_varying.unitary_current, rtol: 0.12, basis: simulated, source: hartveit2018, where: Table 3B,
     when: {glutamate: 0.3 mM}, value: 1.50 pA}
  - {<<: *hr97_b_i, when: {glutamate: 1 mM}, value: 1.42 pA}
  - {<<: *hr97_b_i, when: {glutamate: 3 mM}, value: 1.46 pA}
  - {<<: *hr97_b_i, when: {glutamate: 5 mM}, value: 1.50 pA}
  - {<<: *hr97_b_i, when: {glutamate: 100 mM}, value: 1.46 pA}

  - &hr97_b_n {claim: "Peak scaling gives the paper's number of channels for AII-HR97",
     measure: hr97_varying.channels, rtol: 0.25, basis: simulated, source: hartveit2018, where: Table 3B,
     when: {glutamate: 0.3 mM}, value: 9.03}
  - {<<: *hr97_b_n, when: {glutamate: 1 mM}, value: 28.7}
  - {<<: *hr97_b_n, when: {glutamate: 3 mM}, value: 53.5}
  - {<<: *hr97_b_n, when: {glutamate: 5 mM}, value: 51.0}
  - {<<: *hr97_b_n, when: {glutamate: 100 mM}, value: 53.0}

  - &rh03_i {claim: "Noise analysis gives the paper's unitary current for AII-RH03, which grows with glutamate",
     measure: rh03.unitary_current, rtol: 0.12, basis: simulated, source: hartveit2018, where: Table 4A,
     when: {glutamate: 0.3 mM}, value: 1.01 pA}
  - {<<: *rh03_i, when: {glutamate: 1 mM}, value: 1.21 pA}
  - {<<: *rh03_i, when: {glutamate: 3 mM}, value: 1.29 pA}
  - {<<: *rh03_i, when: {glutamate: 5 mM}, value: 1.31 pA}
  - {<<: *rh03_i, when: {glutamate: 100 mM}, value: 1.46 pA}

  - &rh03_n {claim: "Noise analysis overestimates the 50 channels of AII-RH03 as it does in the paper",
     measure: rh03.channels, rtol: 0.15, basis: simulated, source: hartveit2018, where: Table 4A,
     when: {glutamate: 0.3 mM}, value: 67.5}
  - {<<: *rh03_n, when: {glutamate: 1 mM}, value: 86.7}
  - {<<: *rh03_n, when: {glutamate: 3 mM}, value: 100.5}
  - {<<: *rh03_n, when: {glutamate: 5 mM}, value: 101.2}
  - {<<: *rh03_n, when: {glutamate: 100 mM}, value: 84.1}

  - &rh03_b_slope {claim: "With a varying number of AII-RH03 channels, the initial slope gives the paper's unitary current",
     measure: rh03_varying.initial_slope, rtol: 0.12, basis: simulated, source: hartveit2018, where: Table 4B,
     when: {glutamate: 0.3 mM}, value: 1.02 pA}
  - {<<: *rh03_b_slope, when: {glutamate: 1 mM}, value: 1.28 pA}
  - {<<: *rh03_b_slope, when: {glutamate: 3 mM}, value: 1.36 pA}
  - {<<: *rh03_b_slope, when: {glutamate: 5 mM}, value: 1.46 pA}
  - {<<: *rh03_b_slope, when: {glutamate: 100 mM}, value: 1.47 pA}

  - &rh03_b_i {claim: "Peak scaling gives the paper's unitary current for AII-RH03",
     measure: rh03_varying.unitary_current, rtol: 0.12, basis: simulated, source: hartveit2018, where: Table 4B,
     when: {glutamate: 0.3 mM}, value: 0.91 pA}
  - {<<: *rh03_b_i, when: {glutamate: 1 mM}, value: 1.07 pA}
  - {<<: *rh03_b_i, when: {glutamate: 3 mM}, value: 1.25 pA}
  - {<<: *rh03_b_i, when: {glutamate: 5 mM}, value: 1.28 pA}
  - {<<: *rh03_b_i, when: {glutamate: 100 mM}, value: 1.38 pA}

  - &rh03_b_n {claim: "Peak scaling gives the paper's number of channels for AII-RH03",
     measure: rh03_varying.channels, rtol: 0.25, basis: simulated, source: hartveit2018, where: Table 4B,
     when: {glutamate: 0.3 mM}, value: 48.5}
  - {<<: *rh03_b_n, when: {glutamate: 1 mM}, value: 80.8}
  - {<<: *rh03_b_n, when: {glutamate: 3 mM}, value: 112.1}
  - {<<: *rh03_b_n, when: {glutamate: 5 mM}, value: 119.0}
  - {<<: *rh03_b_n, when: {glutamate: 100 mM}, value: 109.2,
     known_deviation: {reason: "The peak-scaled curve is skewed, so N depends on the range of the fit, which the paper omits. With our range it lies at the edge of the rule: ensembles of 20,000 trials give 135 ± 3, and the mean of 10 of this size has an error of 18.", observed: 143, rtol: 0.15}}

  - {claim: "Fluctuations of AII-HR97 stay correlated with the peak for 1.1 ms, as in the paper's model",
     measure: hr97_covariance.correlation_time, value: 1.1 ms, rtol: 0.1, basis: simulated, source: hartveit2018, where: Fig. 9c}
  - {claim: "Fluctuations of AII-RH03 stay correlated with the peak for 1.1 ms, as in the paper's model",
     measure: rh03_covariance.correlation_time, value: 1.1 ms, rtol: 0.1, basis: simulated, source: hartveit2018, where: Fig. 9f}
  - {claim: "Fluctuations of AII-HR97 stay correlated with the peak for 0.5 to 1 ms, as in three patches",
     measure: hr97_covariance.correlation_time,
     known_deviation: {reason: "The scheme's fluctuations decay about as fast as its response, which was fitted to a mean deactivation of 1.07 ms. These three patches deactivated in 0.9 ms on average, and the paper's own model misses the range too, with 1.1 ms.", observed: 1.06 ms, rtol: 0.05},
     <<: &patches {min: 0.5 ms, max: 1.0 ms, basis: measured, source: hartveit2018, where: Fig. 9i and Results}}
  - {claim: "Fluctuations of AII-RH03 stay correlated with the peak for 0.5 to 1 ms, as in three patches",
     measure: rh03_covariance.correlation_time,
     known_deviation: {reason: "The scheme's fluctuations decay about as fast as its response, which was fitted to a mean deactivation of 1.07 ms. These three patches deactivated in 0.9 ms on average, and the paper's own model misses the range too, with 1.1 ms.", observed: 1.19 ms, rtol: 0.05},
     <<: *patches}

  # The errors of Tables 3 and 4, as coefficients of variation: between the 10 ensembles, and among
  # 100 resamples of one. The limits are the published value over 1.5, and times 1.5.
  - {<<: &hr97_i_cv {claim: "The unitary current of AII-HR97 scatters between ensembles as in the paper, within a factor of 1.5",
       measure: hr97.unitary_current_cv, basis: simulated, source: hartveit2018, where: Table 3A},
     when: {glutamate: 0.3 mM}, min: 0.03467, max: 0.078, note: The paper has 0.052.,
     known_deviation: {observed: 0.123, rtol: 0.05, reason: &ten "A coefficient of variation from 10 ensembles is itself uncertain by about 24%, here and in the paper, so by chance alone one such row in four misses a factor of 1.5."}}
  - {<<: *hr97_i_cv, when: {glutamate: 1 mM}, min: 0.07467, max: 0.168, note: The paper has 0.112.}
  - {<<: *hr97_i_cv, when: {glutamate: 3 mM}, min: 0.03533, max: 0.0795, note: The paper has 0.053.}
  - {<<: *hr97_i_cv, when: {glutamate: 5 mM}, min: 0.034, max: 0.0765, note: The paper has 0.051.}
  - {<<: *hr97_i_cv, when: {glutamate: 100 mM}, min: 0.01533, max: 0.0345, note: The paper has 0.023.,
     known_deviation: {observed: 0.042, rtol: 0.05, reason: *ten}}
  - {<<: &hr97_i_boot {claim: "The unitary current of AII-HR97 scatters in the bootstrap as in the paper, within a factor of 1.5",
       measure: hr97.unitary_current_bootstrap_cv, basis: simulated, source: hartveit2018, where: Table 3A},
     when: {glutamate: 0.3 mM}, min: 0.04533, max: 0.102, note: The paper has 0.068.}
  - {<<: *hr97_i_boot, when: {glutamate: 1 mM}, min: 0.044, max: 0.099, note: The paper has 0.066.}
  - {<<: *hr97_i_boot, when: {glutamate: 3 mM}, min: 0.03267, max: 0.0735, note: The paper has 0.049.}
  - {<<: *hr97_i_boot, when: {glutamate: 5 mM}, min: 0.03, max: 0.0675, note: The paper has 0.045.}
  - {<<: *hr97_i_boot, when: {glutamate: 100 mM}, min: 0.03267, max: 0.0735, note: The paper has 0.049.}
  - {<<: &hr97_n_cv {claim: "The number of channels of AII-HR97 scatters between ensembles as in the paper, within a factor of 1.5",
       measure: hr97.channels_cv, basis: simulated, source: hartveit2018, where: Table 3A},
     when: {glutamate: 0.3 mM}, min: 0.2607, max: 0.5865, note: The paper has 0.391.,
     known_deviation: {observed: 2.18, rtol: 0.05, reason: &unbent "At 0.3 mM so few channels open that the parabola hardly bends. N is the inverse of that bend, so a few huge estimates decide its scatter: the paper's own two figures for it are 0.391 and 3.505."}}
  - {<<: *hr97_n_cv, when: {glutamate: 1 mM}, min: 0.194, max: 0.4365, note: The paper has 0.291.,
     known_deviation: {observed: 0.19, rtol: 0.05, reason: *ten}}
  - {<<: *hr97_n_cv, when: {glutamate: 3 mM}, min: 0.04933, max: 0.111, note: The paper has 0.074.}
  - {<<: *hr97_n_cv, when: {glutamate: 5 mM}, min: 0.04133, max: 0.093, note: The paper has 0.062.}
  - {<<: *hr97_n_cv, when: {glutamate: 100 mM}, min: 0.01467, max: 0.033, note: The paper has 0.022.,
     known_deviation: {observed: 0.0429, rtol: 0.05, reason: *ten}}
  - {<<: &hr97_n_boot {claim: "The number of channels of AII-HR97 scatters in the bootstrap as in the paper, within a factor of 1.5",
       measure: hr97.channels_bootstrap_cv, basis: simulated, source: hartveit2018, where: Table 3A},
     when: {glutamate: 0.3 mM}, min: 2.337, max: 5.258, note: The paper has 3.505.,
     known_deviation: {observed: 0.924, rtol: 0.05, reason: *unbent}}
  - {<<: *hr97_n_boot, when: {glutamate: 1 mM}, min: 0.116, max: 0.261, note: The paper has 0.174.}
  - {<<: *hr97_n_boot, when: {glutamate: 3 mM}, min: 0.054, max: 0.1215, note: The paper has 0.081.}
  - {<<: *hr97_n_boot, when: {glutamate: 5 mM}, min: 0.04267, max: 0.096, note: The paper has 0.064.}
  - {<<: *hr97_n_boot, when: {glutamate: 100 mM}, min: 0.03467, max: 0.078, note: The paper has 0.052.}
  - {<<: &hr97_b_slope_cv {claim: "The initial slope of AII-HR97 scatters between ensembles as in the paper, within a factor of 1.5",
       measure: hr97_varying.initial_slope_cv, basis: simulated, source: hartveit2018, where: Table 3B},
     when: {glutamate: 0.3 mM}, min: 0.01867, max: 0.042, note: The paper has 0.028.}
  - {<<: *hr97_b_slope_cv, when: {glutamate: 1 mM}, min: 0.026, max: 0.0585, note: The paper has 0.039.}
  - {<<: *hr97_b_slope_cv, when: {glutamate: 3 mM}, min: 0.022, max: 0.0495, note: The paper has 0.033.}
  - {<<: *hr97_b_slope_cv, when: {glutamate: 5 mM}, min: 0.02867, max: 0.0645, note: The paper has 0.043.}
  - {<<: *hr97_b_slope_cv, when: {glutamate: 100 mM}, min: 0.02867, max: 0.0645, note: The paper has 0.043.}
  - {<<: &hr97_b_slope_boot {claim: "The initial slope of AII-HR97 scatters in the bootstrap as in the paper, within a factor of 1.5",
       measure: hr97_varying.initial_slope_bootstrap_cv, basis: simulated, source: hartveit2018, where: Table 3B},
     when: {glutamate: 0.3 mM}, min: 0.02733, max: 0.0615, note: The paper has 0.041.}
  - {<<: *hr97_b_slope_boot, when: {glutamate: 1 mM}, min: 0.02933, max: 0.066, note: The paper has 0.044.}
  - {<<: *hr97_b_slope_boot, when: {glutamate: 3 mM}, min: 0.02867, max: 0.0645, note: The paper has 0.043.}
  - {<<: *hr97_b_slope_boot, when: {glutamate: 5 mM}, min: 0.03067, max: 0.069, note: The paper has 0.046.,
     known_deviation: {observed: 0.0305, rtol: 0.05, reason: &one "The bootstrap rests on 100 resamples of one ensemble, here and in the paper, and this row is within 3% of its limit."}}
  - {<<: *hr97_b_slope_boot, when: {glutamate: 100 mM}, min: 0.02933, max: 0.066, note: The paper has 0.044.}
  - {<<: &hr97_b_i_cv {claim: "The peak-scaled unitary current of AII-HR97 scatters between ensembles as in the paper, within a factor of 1.5",
       measure: hr97_varying.unitary_current_cv, basis: simulated, source: hartveit2018, where: Table 3B},
     when: {glutamate: 0.3 mM}, min: 0.042, max: 0.0945, note: The paper has 0.063.}
  - {<<: *hr97_b_i_cv, when: {glutamate: 1 mM}, min: 0.03333, max: 0.075, note: The paper has 0.050.}
  - {<<: *hr97_b_i_cv, when: {glutamate: 3 mM}, min: 0.044, max: 0.099, note: The paper has 0.066.}
  - {<<: *hr97_b_i_cv, when: {glutamate: 5 mM}, min: 0.04333, max: 0.0975, note: The paper has 0.065.}
  - {<<: *hr97_b_i_cv, when: {glutamate: 100 mM}, min: 0.03, max: 0.0675, note: The paper has 0.045.}
  - {<<: &hr97_b_i_boot {claim: "The peak-scaled unitary current of AII-HR97 scatters in the bootstrap as in the paper, within a factor of 1.5",
       measure: hr97_varying.unitary_current_bootstrap_cv, basis: simulated, source: hartveit2018, where: Table 3B},
     when: {glutamate: 0.3 mM}, min: 0.03067, max: 0.069, note: The paper has 0.046.}
  - {<<: *hr97_b_i_boot, when: {glutamate: 1 mM}, min: 0.03333, max: 0.075, note: The paper has 0.050.}
  - {<<: *hr97_b_i_boot, when: {glutamate: 3 mM}, min: 0.02933, max: 0.066, note: The paper has 0.044.}
  - {<<: *hr97_b_i_boot, when: {glutamate: 5 mM}, min: 0.03733, max: 0.084, note: The paper has 0.056.}
  - {<<: *hr97_b_i_boot, when: {glutamate: 100 mM}, min: 0.028, max: 0.063, note: The paper has 0.042.}
  - {<<: &hr97_b_n_cv {claim: "The peak-scaled number of channels of AII-HR97 scatters between ensembles as in the paper, within a factor of 1.5",
       measure: hr97_varying.channels_cv, basis: simulated, source: hartveit2018, where: Table 3B},
     when: {glutamate: 0.3 mM}, min: 0.04733, max: 0.1065, note: The paper has 0.071.}
  - {<<: *hr97_b_n_cv, when: {glutamate: 1 mM}, min: 0.09267, max: 0.2085, note: The paper has 0.139.}
  - {<<: *hr97_b_n_cv, when: {glutamate: 3 mM}, min: 0.076, max: 0.171, note: The paper has 0.114.}
  - {<<: *hr97_b_n_cv, when: {glutamate: 5 mM}, min: 0.05333, max: 0.12, note: The paper has 0.080.}
  - {<<: *hr97_b_n_cv, when: {glutamate: 100 mM}, min: 0.03867, max: 0.087, note: The paper has 0.058.}
  - {<<: &hr97_b_n_boot {claim: "The peak-scaled number of channels of AII-HR97 scatters in the bootstrap as in the paper, within a factor of 1.5",
       measure: hr97_varying.channels_bootstrap_cv, basis: simulated, source: hartveit2018, where: Table 3B},
     when: {glutamate: 0.3 mM}, min: 0.03867, max: 0.087, note: The paper has 0.058.}
  - {<<: *hr97_b_n_boot, when: {glutamate: 1 mM}, min: 0.064, max: 0.144, note: The paper has 0.096.}
  - {<<: *hr97_b_n_boot, when: {glutamate: 3 mM}, min: 0.05133, max: 0.1155, note: The paper has 0.077.,
     known_deviation: {observed: 0.152, rtol: 0.05, reason: &range "The scatter of a peak-scaled fit grows as its range shrinks. The paper omits its range, which was probably wider than our 75%."}}
  - {<<: *hr97_b_n_boot, when: {glutamate: 5 mM}, min: 0.05133, max: 0.1155, note: The paper has 0.077.}
  - {<<: *hr97_b_n_boot, when: {glutamate: 100 mM}, min: 0.03267, max: 0.0735, note: The paper has 0.049.,
     known_deviation: {observed: 0.0824, rtol: 0.05, reason: *range}}
  - {<<: &rh03_i_cv {claim: "The unitary current of AII-RH03 scatters between ensembles as in the paper, within a factor of 1.5",
       measure: rh03.unitary_current_cv, basis: simulated, source: hartveit2018, where: Table 4A},
     when: {glutamate: 0.3 mM}, min: 0.03533, max: 0.0795, note: The paper has 0.053.}
  - {<<: *rh03_i_cv, when: {glutamate: 1 mM}, min: 0.02867, max: 0.0645, note: The paper has 0.043.}
  - {<<: *rh03_i_cv, when: {glutamate: 3 mM}, min: 0.02667, max: 0.06, note: The paper has 0.040.}
  - {<<: *rh03_i_cv, when: {glutamate: 5 mM}, min: 0.026, max: 0.0585, note: The paper has 0.039.,
     known_deviation: {observed: 0.0715, rtol: 0.05, reason: *ten}}
  - {<<: *rh03_i_cv, when: {glutamate: 100 mM}, min: 0.02333, max: 0.0525, note: The paper has 0.035.}
  - {<<: &rh03_i_boot {claim: "The unitary current of AII-RH03 scatters in the bootstrap as in the paper, within a factor of 1.5",
       measure: rh03.unitary_current_bootstrap_cv, basis: simulated, source: hartveit2018, where: Table 4A},
     when: {glutamate: 0.3 mM}, min: 0.02933, max: 0.066, note: The paper has 0.044.,
     known_deviation: {observed: 0.0673, rtol: 0.05, reason: *one}}
  - {<<: *rh03_i_boot, when: {glutamate: 1 mM}, min: 0.03, max: 0.0675, note: The paper has 0.045.}
  - {<<: *rh03_i_boot, when: {glutamate: 3 mM}, min: 0.032, max: 0.072, note: The paper has 0.048.}
  - {<<: *rh03_i_boot, when: {glutamate: 5 mM}, min: 0.02933, max: 0.066, note: The paper has 0.044.}
  - {<<: *rh03_i_boot, when: {glutamate: 100 mM}, min: 0.02333, max: 0.0525, note: The paper has 0.035.}
  - {<<: &rh03_n_cv {claim: "The number of channels of AII-RH03 scatters between ensembles as in the paper, within a factor of 1.5",
       measure: rh03.channels_cv, basis: simulated, source: hartveit2018, where: Table 4A},
     when: {glutamate: 0.3 mM}, min: 0.1, max: 0.225, note: The paper has 0.150.}
  - {<<: *rh03_n_cv, when: {glutamate: 1 mM}, min: 0.06933, max: 0.156, note: The paper has 0.104.}
  - {<<: *rh03_n_cv, when: {glutamate: 3 mM}, min: 0.04667, max: 0.105, note: The paper has 0.070.}
  - {<<: *rh03_n_cv, when: {glutamate: 5 mM}, min: 0.04867, max: 0.1095, note: The paper has 0.073.}
  - {<<: *rh03_n_cv, when: {glutamate: 100 mM}, min: 0.02467, max: 0.0555, note: The paper has 0.037.,
     known_deviation: {observed: 0.0612, rtol: 0.05, reason: *ten}}
  - {<<: &rh03_n_boot {claim: "The number of channels of AII-RH03 scatters in the bootstrap as in the paper, within a factor of 1.5",
       measure: rh03.channels_bootstrap_cv, basis: simulated, source: hartveit2018, where: Table 4A},
     when: {glutamate: 0.3 mM}, min: 0.08, max: 0.18, note: The paper has 0.120.}
  - {<<: *rh03_n_boot, when: {glutamate: 1 mM}, min: 0.06, max: 0.135, note: The paper has 0.090.}
  - {<<: *rh03_n_boot, when: {glutamate: 3 mM}, min: 0.05867, max: 0.132, note: The paper has 0.088.}
  - {<<: *rh03_n_boot, when: {glutamate: 5 mM}, min: 0.058, max: 0.1305, note: The paper has 0.087.}
  - {<<: *rh03_n_boot, when: {glutamate: 100 mM}, min: 0.032, max: 0.072, note: The paper has 0.048.}
  - {<<: &rh03_b_slope_cv {claim: "The initial slope of AII-RH03 scatters between ensembles as in the paper, within a factor of 1.5",
       measure: rh03_varying.initial_slope_cv, basis: simulated, source: hartveit2018, where: Table 4B},
     when: {glutamate: 0.3 mM}, min: 0.02667, max: 0.06, note: The paper has 0.040.}
  - {<<: *rh03_b_slope_cv, when: {glutamate: 1 mM}, min: 0.02867, max: 0.0645, note: The paper has 0.043.,
     known_deviation: {observed: 0.0257, rtol: 0.05, reason: *ten}}
  - {<<: *rh03_b_slope_cv, when: {glutamate: 3 mM}, min: 0.02533, max: 0.057, note: The paper has 0.038.}
  - {<<: *rh03_b_slope_cv, when: {glutamate: 5 mM}, min: 0.02667, max: 0.06, note: The paper has 0.040.}
  - {<<: *rh03_b_slope_cv, when: {glutamate: 100 mM}, min: 0.03733, max: 0.084, note: The paper has 0.056.}
  - {<<: &rh03_b_slope_boot {claim: "The initial slope of AII-RH03 scatters in the bootstrap as in the paper, within a factor of 1.5",
       measure: rh03_varying.initial_slope_bootstrap_cv, basis: simulated, source: hartveit2018, where: Table 4B},
     when: {glutamate: 0.3 mM}, min: 0.028, max: 0.063, note: The paper has 0.042.}
  - {<<: *rh03_b_slope_boot, when: {glutamate: 1 mM}, min: 0.02867, max: 0.0645, note: The paper has 0.043.}
  - {<<: *rh03_b_slope_boot, when: {glutamate: 3 mM}, min: 0.026, max: 0.0585, note: The paper has 0.039.}
  - {<<: *rh03_b_slope_boot, when: {glutamate: 5 mM}, min: 0.02467, max: 0.0555, note: The paper has 0.037.}
  - {<<: *rh03_b_slope_boot, when: {glutamate: 100 mM}, min: 0.02467, max: 0.0555, note: The paper has 0.037.}
  - {<<: &rh03_b_i_cv {claim: "The peak-scaled unitary current of AII-RH03 scatters between ensembles as in the paper, within a factor of 1.5",
       measure: rh03_varying.unitary_current_cv, basis: simulated, source: hartveit2018, where: Table 4B},
     when: {glutamate: 0.3 mM}, min: 0.02067, max: 0.0465, note: The paper has 0.031.,
     known_deviation: {observed: 0.0593, rtol: 0.05, reason: *ten}}
  - {<<: *rh03_b_i_cv, when: {glutamate: 1 mM}, min: 0.02533, max: 0.057, note: The paper has 0.038.,
     known_deviation: {observed: 0.0626, rtol: 0.05, reason: *ten}}
  - {<<: *rh03_b_i_cv, when: {glutamate: 3 mM}, min: 0.044, max: 0.099, note: The paper has 0.066.}
  - {<<: *rh03_b_i_cv, when: {glutamate: 5 mM}, min: 0.03533, max: 0.0795, note: The paper has 0.053.}
  - {<<: *rh03_b_i_cv, when: {glutamate: 100 mM}, min: 0.03067, max: 0.069, note: The paper has 0.046.}
  - {<<: &rh03_b_i_boot {claim: "The peak-scaled unitary current of AII-RH03 scatters in the bootstrap as in the paper, within a factor of 1.5",
       measure: rh03_varying.unitary_current_bootstrap_cv, basis: simulated, source: hartveit2018, where: Table 4B},
     when: {glutamate: 0.3 mM}, min: 0.03467, max: 0.078, note: The paper has 0.052.}
  - {<<: *rh03_b_i_boot, when: {glutamate: 1 mM}, min: 0.038, max: 0.0855, note: The paper has 0.057.}
  - {<<: *rh03_b_i_boot, when: {glutamate: 3 mM}, min: 0.032, max: 0.072, note: The paper has 0.048.}
  - {<<: *rh03_b_i_boot, when: {glutamate: 5 mM}, min: 0.02733, max: 0.0615, note: The paper has 0.041.,
     known_deviation: {observed: 0.0739, rtol: 0.05, reason: *range}}
  - {<<: *rh03_b_i_boot, when: {glutamate: 100 mM}, min: 0.02667, max: 0.06, note: The paper has 0.040.,
     known_deviation: {observed: 0.0734, rtol: 0.05, reason: *range}}
  - {<<: &rh03_b_n_cv {claim: "The peak-scaled number of channels of AII-RH03 scatters between ensembles as in the paper, within a factor of 1.5",
       measure: rh03_varying.channels_cv, basis: simulated, source: hartveit2018, where: Table 4B},
     when: {glutamate: 0.3 mM}, min: 0.09333, max: 0.21, note: The paper has 0.140.}
  - {<<: *rh03_b_n_cv, when: {glutamate: 1 mM}, min: 0.06867, max: 0.1545, note: The paper has 0.103.}
  - {<<: *rh03_b_n_cv, when: {glutamate: 3 mM}, min: 0.1187, max: 0.267, note: The paper has 0.178.}
  - {<<: *rh03_b_n_cv, when: {glutamate: 5 mM}, min: 0.078, max: 0.1755, note: The paper has 0.117.,
     known_deviation: {observed: 0.212, rtol: 0.05, reason: *ten}}
  - {<<: *rh03_b_n_cv, when: {glutamate: 100 mM}, min: 0.05933, max: 0.1335, note: The paper has 0.089.,
     known_deviation: {observed: 0.176, rtol: 0.05, reason: *ten}}
  - {<<: &rh03_b_n_boot {claim: "The peak-scaled number of channels of AII-RH03 scatters in the bootstrap as in the paper, within a factor of 1.5",
       measure: rh03_varying.channels_bootstrap_cv, basis: simulated, source: hartveit2018, where: Table 4B},
     when: {glutamate: 0.3 mM}, min: 0.09, max: 0.2025, note: The paper has 0.135.}
  - {<<: *rh03_b_n_boot, when: {glutamate: 1 mM}, min: 0.09533, max: 0.2145, note: The paper has 0.143.,
     known_deviation: {observed: 0.22, rtol: 0.05, reason: *range}}
  - {<<: *rh03_b_n_boot, when: {glutamate: 3 mM}, min: 0.07467, max: 0.168, note: The paper has 0.112.}
  - {<<: *rh03_b_n_boot, when: {glutamate: 5 mM}, min: 0.06467, max: 0.1455, note: The paper has 0.097.,
     known_deviation: {observed: 0.219, rtol: 0.05, reason: *range}}
  - {<<: *rh03_b_n_boot, when: {glutamate: 100 mM}, min: 0.05067, max: 0.114, note: The paper has 0.076.,
     known_deviation: {observed: 0.267, rtol: 0.05, reason: *range}}

figures:
  - {x: glutamate, y: hr97.unitary_current, log: x}
  - {x: glutamate, y: rh03.unitary_current, log: x}
