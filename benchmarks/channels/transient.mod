: The A-type potassium channel of an AII cell, from the equations of Choi et al. 2014.
NEURON {
    SUFFIX transient
    NONSPECIFIC_CURRENT i
    RANGE gmax
}
PARAMETER { gmax = 0 (S/cm2) }
ASSIGNED { v (mV)  i (mA/cm2)  w  ainf  hinf  fast (ms)  slow (ms) }
STATE { a ha hb }
BREAKPOINT {
    SOLVE states METHOD cnexp
    w = 1/(1 + exp(-(v + 45)/15))
    i = gmax*a*(w*ha + (1 - w)*hb)*(v + 77)
}
INITIAL { rates(v)  a = ainf  ha = hinf  hb = hinf }
DERIVATIVE states {
    rates(v)
    a' = ainf - a
    ha' = (hinf - ha)/fast
    hb' = (hinf - hb)/slow
}
PROCEDURE rates(v (mV)) {
    ainf = 1/(1 + exp(-(v + 10)/7))
    hinf = 0.17 + 0.83/(1 + exp((v + 40.5)/2))
    fast = 25 - 20/(1 + exp(-(v + 35)/6))
    slow = (v + 17)*(v + 17)/4 + 26
    if (slow < 100) { slow = 100 }
}
