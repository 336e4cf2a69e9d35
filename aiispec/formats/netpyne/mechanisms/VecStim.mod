COMMENT
Sends a spike at each time of a Vector. NetPyNE's VecStim populations need a mechanism of this
name, and NEURON has none. Whoever calls play(times) must keep the Vector.
ENDCOMMENT

NEURON {
    ARTIFICIAL_CELL VecStim
    POINTER times
}

ASSIGNED {
    times
    sent
}

INITIAL {
    sent = 0
    if (upcoming() >= 0) { net_send(upcoming(), 1) }
}

NET_RECEIVE(weight) {
    if (flag == 1) {
        net_event(t)
        sent = sent + 1
        if (upcoming() >= 0) { net_send(fabs(upcoming() - t), 1) }
    }
}

: The time of the next spike, or -1 after the last.
FUNCTION upcoming() {
VERBATIM
    IvocVect* listed = (IvocVect*) _p_times;
    _lupcoming = listed && sent < vector_capacity(listed) ? vector_vec(listed)[(int) sent] : -1;
ENDVERBATIM
}

PROCEDURE play() {
VERBATIM
    _p_times = (double*) vector_arg(1);
ENDVERBATIM
}
