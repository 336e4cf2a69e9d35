NEURON { SUFFIX buffered  USEION ca READ ica, cai WRITE cai }
UNITS { F = (faraday) (10000 coulomb)  PI = (pi) (1) }
PARAMETER { rest = 5e-5 (mM)  total = 0.05 (mM)  kon = 100 (/mM-ms)  koff = 0.1 (/ms) }
ASSIGNED { diam (um)  ica  cai }
STATE { ca[2] (mM)  free (mM)  bound (mM) }
LOCAL volume
INITIAL {
    volume = PI*diam*diam/8
    FROM k = 0 TO 1 { ca[k] = rest }
    free = total/(1 + kon*rest/koff)
    bound = total - free
    cai = rest
}
BREAKPOINT { SOLVE react METHOD sparse }
KINETIC react {
    COMPARTMENT k, volume { ca }
    COMPARTMENT volume { free bound }
    ~ ca[0] << (-ica*PI*diam/(2*F))
    ~ ca[0] <-> ca[1] (0.6, 0.6)
    ~ ca[0] + free <-> bound (kon*volume, koff*volume)
    cai = (ca[0] + ca[1])/2
}
