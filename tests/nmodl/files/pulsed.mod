: Each spike gives a pulse of transmitter, and the pulses of a connection grow weaker.
NEURON { POINT_PROCESS pulsed  NONSPECIFIC_CURRENT i  RANGE tau, g }
PARAMETER { tau = 4 (ms)  width = 1 (ms) }
ASSIGNED { v  i  g  level }
STATE { r }
INITIAL { level = 0 }
BREAKPOINT { SOLVE bind METHOD cnexp  g = 0.001*r  i = g*v }
DERIVATIVE bind { r' = (level - r)/tau }
NET_RECEIVE(w (uS), left, spikes) {
    INITIAL { left = 1  spikes = 0 }
    if (flag == 0) {
        spikes = spikes + 1
        level = w*left
        left = 0.8*left
        net_send(width, spikes)
    } else if (flag == spikes) {
        level = 0
    }
}
