: The sodium and potassium channels of Hodgkin and Huxley 1952, at 6.3 degC.
NEURON {
    SUFFIX squid
    NONSPECIFIC_CURRENT i
    RANGE gna, gk
}
PARAMETER { gna = 0.12 (S/cm2)  gk = 0.036 (S/cm2) }
ASSIGNED { v (mV)  i (mA/cm2)  minf  hinf  ninf  mtau (ms)  htau (ms)  ntau (ms) }
STATE { m h n }
BREAKPOINT {
    SOLVE states METHOD cnexp
    i = gna*m*m*m*h*(v - 50) + gk*n*n*n*n*(v + 77)
}
INITIAL { rates(v)  m = minf  h = hinf  n = ninf }
DERIVATIVE states {
    rates(v)
    m' = (minf - m)/mtau
    h' = (hinf - h)/htau
    n' = (ninf - n)/ntau
}
PROCEDURE rates(v (mV)) {
    LOCAL a
    TABLE minf, mtau, hinf, htau, ninf, ntau FROM -120 TO 80 WITH 2000
    a = linear((v + 40)/10)
    mtau = 1/(a + 4*exp(-(v + 65)/18))
    minf = a*mtau
    a = 0.07*exp(-(v + 65)/20)
    htau = 1/(a + 1/(1 + exp(-(v + 35)/10)))
    hinf = a*htau
    a = 0.1*linear((v + 55)/10)
    ntau = 1/(a + 0.125*exp(-(v + 65)/80))
    ninf = a*ntau
}
FUNCTION linear(x) {
    if (fabs(x) < 1e-6) { linear = 1 + x/2 } else { linear = x/(1 - exp(-x)) }
}
