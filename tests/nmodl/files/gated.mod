TITLE Two gates, in the ways that published files write them
INDEPENDENT { t FROM 0 TO 1 WITH 1 (ms) }
DEFINE GATES 2
NEURON { SUFFIX gated  USEION k READ ek WRITE ik  RANGE gbar, g  GLOBAL shift, inf, tau }
UNITS { (mV) = (millivolt)  F = (faraday) (kilocoulombs)  R = (k-mole) (joule/degC) }
PARAMETER { gbar = 120 (pS/um2) <0, 1e9>  shift = 0 (mV)  celsius = 37  ek = 10 }
ASSIGNED { v (mV)  ik  g  inf[GATES]  tau[GATES] (ms)  speed }
STATE { n h }
BREAKPOINT {
    SOLVE move METHOD cnexp
    g = (1e-4)*gbar*n^2*h
    ik = g*(v - ek)
}
INITIAL { speed = 3^((celsius - 22)/10(degC))  rates(v - shift)  n = inf[0]  h = inf[1] }
DERIVATIVE move {
    rates(v - shift)
    n' = speed*(inf[0] - n)/tau[0]
    h' = speed*(inf[1] - h)/tau[1]
}
INCLUDE "rates.inc"
