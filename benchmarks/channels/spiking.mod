: The sodium and M-type channels of an AII cell, from the equations of Choi et al. 2014.
NEURON {
    SUFFIX spiking
    NONSPECIFIC_CURRENT i
    RANGE gna, gm
}
PARAMETER { gna = 0.2 (S/cm2)  gm = 0.03 (S/cm2) }
ASSIGNED { v (mV)  i (mA/cm2)  minf  hinf  ninf }
STATE { m h n }
BREAKPOINT {
    SOLVE states METHOD cnexp
    i = gna*m*m*m*h*(v - 50) + gm*n*(v + 77)
}
INITIAL { rates(v)  m = minf  h = hinf  n = ninf }
DERIVATIVE states {
    rates(v)
    m' = (minf - m)/0.01
    h' = (hinf - h)/0.5
    n' = (ninf - n)/50
}
PROCEDURE rates(v (mV)) {
    minf = 1/(1 + exp(-(v + 48)/5))
    hinf = 1/(1 + exp((v + 49.5)/2))
    ninf = 1/(1 + exp(-(v + 40)/4))
}
