PROCEDURE rates(u (mV)) { LOCAL a, b
    TABLE inf, tau DEPEND celsius FROM -80 TO 100 WITH 3600
    FROM k = 0 TO GATES - 1 {
        a = opening(u, k)
        b = 0.2*exp((2*k - 1)*F*(u + 50)/(R*(273.15 + celsius)))
        inf[k] = a/(a + b)
        tau[k] = 1/(a + b)
        if (tau[k] < 0.3) { tau[k] = 0.3 }
    }
}
FUNCTION opening(u, k) {
    if (k == 0) { opening = 0.05*trap(-(u + 30), 9) } else { opening = 0.01 }
}
FUNCTION trap(x, y) {
    if (fabs(x/y) < 1e-6) { trap = y } else { trap = x/(exp(x/y) - 1) }
}
