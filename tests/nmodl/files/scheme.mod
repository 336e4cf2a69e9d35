NEURON { SUFFIX scheme  NONSPECIFIC_CURRENT i  RANGE gbar }
PARAMETER { gbar = 0.01 (S/cm2) }
ASSIGNED { v  i  a  b }
STATE { C  O  I }
INITIAL { rates()  SOLVE start }
BREAKPOINT { SOLVE react METHOD sparse  i = gbar*O*(v - 20) }
KINETIC react {
    rates()
    ~ C <-> O (a, b)
    ~ O <-> I (0.3, 0.1)
    CONSERVE C + O + I = 1
}
LINEAR start {
    ~ a*C - b*O = 0
    ~ 0.3*O - 0.1*I = 0
    ~ C + O + I = 1
}
PROCEDURE rates() { a = exp(v/30)  b = 0.2*exp(-v/40) }
