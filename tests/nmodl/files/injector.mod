NEURON { POINT_PROCESS injector  ELECTRODE_CURRENT i  RANGE delay, period, amp }
PARAMETER { delay = 2 (ms)  period = 50 (ms)  amp = 0.01 (nA) }
ASSIGNED { i  on }
INITIAL { on = 0  net_send(delay, 1) }
BREAKPOINT { i = amp*on }
NET_RECEIVE(w) { if (flag == 1) { on = 1 - on  net_send(period/2, 1) } }
