NEURON { SUFFIX shell  USEION lime READ ilime, limei WRITE limei, limeo VALENCE 2  RANGE depth }
CONSTANT { FARADAY = 96489 (coul) }
PARAMETER { depth = 0.5 (um)  rest = 1e-4 (mM)  tau = 30 (ms) }
ASSIGNED { ilime  limei  limeo  drive }
STATE { c (mM) }
INITIAL { c = rest  limei = c  limeo = 2 }
BREAKPOINT { SOLVE fill METHOD derivimplicit }
DERIVATIVE fill {
    drive = -10000*ilime/(2*FARADAY*depth)
    if (drive <= 0) { drive = 0 }
    c' = drive + (rest - c)/tau
    limei = c
    limeo = 2
}
