# The 13 synthetic AII amacrine cells of the library are seeds 1 to 13 of this recipe.
# The 15 example cells of aii_examples.csv are seeds 101 to 115, each as individual 2.
# docs/methods/synthetic-cells.md says which numbers are tuned, and on what.
aiispec: 1
name: aii
caveats:
  - the synthetic AII cells are tuned to the anatomy and DC attenuation of Zandt et al. 2018

soma_diameters: [5.0 um, 9.4 um]

trunks:
  apical: {length: 14 um, diameters: [2.6 um, 1.6 um]}

arbors:
  lobular:
    parent: apical
    along: [0, 0.85]
    depths: [5 um, 17 um]
    radii: [10 um, 10 um]
    points: 100
    balance: 0.4
    tip_diameter: &tip 0.408 um   # tuned on the mean area
    taper: &taper 0.066           # tuned on the mean RMS attenuation at DC
    swellings: {share: 0.5, length: 2.5 um, diameter: 1.8 um}
  arboreal:
    parent: apical
    along: [1, 1]
    depths: [22 um, 45 um]
    radii: [3 um, 14 um]
    points: 510
    balance: 0.4
    tip_diameter: *tip
    taper: *taper

e_leak: -60 mV

# The constants are Table 2 of Zandt et al. 2018 (doi:10.1007/s00429-018-1696-z).
# The size of cell n is 1 + 0.075 (4n mod 13 - 6): 13 even steps, with cell 2 near its own area.
individuals:
  - {size: 0.850, cm: 0.71 uF/cm2, rm: 26 kOhm*cm2, ri: 149 Ohm*cm, rs: 16 MOhm}
  - {size: 1.150, cm: 0.86 uF/cm2, rm: 43 kOhm*cm2, ri: 223 Ohm*cm, rs: 16 MOhm}
  - {size: 1.450, cm: 0.90 uF/cm2, rm: 36 kOhm*cm2, ri: 263 Ohm*cm, rs: 51 MOhm}
  - {size: 0.775, cm: 0.88 uF/cm2, rm: 29 kOhm*cm2, ri: 210 Ohm*cm, rs: 21 MOhm}
  - {size: 1.075, cm: 0.88 uF/cm2, rm: 20 kOhm*cm2, ri: 212 Ohm*cm, rs: 37 MOhm}
  - {size: 1.375, cm: 0.83 uF/cm2, rm: 45 kOhm*cm2, ri: 94 Ohm*cm, rs: 24 MOhm}
  - {size: 0.700, cm: 1.31 uF/cm2, rm: 23 kOhm*cm2, ri: 159 Ohm*cm, rs: 25 MOhm}
  - {size: 1.000, cm: 1.08 uF/cm2, rm: 22 kOhm*cm2, ri: 82 Ohm*cm, rs: 16 MOhm}
  - {size: 1.300, cm: 0.84 uF/cm2, rm: 23 kOhm*cm2, ri: 279 Ohm*cm, rs: 43 MOhm}
  - {size: 0.625, cm: 0.83 uF/cm2, rm: 24 kOhm*cm2, ri: 189 Ohm*cm, rs: 16 MOhm}
  - {size: 0.925, cm: 0.93 uF/cm2, rm: 40 kOhm*cm2, ri: 264 Ohm*cm, rs: 19 MOhm}
  - {size: 1.225, cm: 0.87 uF/cm2, rm: 25 kOhm*cm2, ri: 223 Ohm*cm, rs: 23 MOhm}
  - {size: 0.550, cm: 0.90 uF/cm2, rm: 36 kOhm*cm2, ri: 224 Ohm*cm, rs: 20 MOhm}
