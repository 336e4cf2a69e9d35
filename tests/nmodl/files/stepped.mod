COMMENT
A gate that steps itself, and the current of an ion of its own.
ENDCOMMENT
NEURON { SUFFIX stepped  USEION lime WRITE ilime VALENCE 2  RANGE gbar, elime, mexp }
PARAMETER { gbar = 2 (mS/cm2)  elime = 60 (mV)  dt (ms)  v (mV) }
ASSIGNED { ilime  minf  mexp  tinc }
STATE { m }
INITIAL { tinc = -2*dt  m = 0.1 }
BREAKPOINT { SOLVE advance  ilime = 0.001*gbar*m*(v - elime) }
PROCEDURE advance() {
    if (v == -20) { v = v + 0.0001 }
    minf = 1/(1 + exp(-(v + 30)/6))
    mexp = 1 - exp(tinc*0.1*(v + 20)/(1 - exp(-(v + 20)/10)))
    m = m + mexp*(minf - m)
    VERBATIM
    return 0;
    ENDVERBATIM
}
