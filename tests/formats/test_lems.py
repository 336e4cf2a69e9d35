"""Components flattened from their LEMS types, against the equations in closed form."""

import numpy as np
import pytest
import squid
from model_files import cell, segment
from sympy import Symbol

from aiispec.errors import InputError, InputWarning
from aiispec.formats.lems.flattening import Setting, flatten
from aiispec.formats.lems.variables import Value
from aiispec.formats.neuroml import read_channel, read_neuroml
from aiispec.formats.neuroml.document import Document
from aiispec.model.equations.numeric import at_rest, evaluate, with_derived
from aiispec.model.mechanism import at_compartments

VOLTAGES = np.array([-90.0, -61.0, -33.0, 12.0])
CHANNEL = """<ionChannelHH id="c" conductance="10pS"><gateHHtauInf id="m" instances="2">
<timeCourse type="own" base="2 ms"/>
<steadyState type="HHSigmoidVariable" rate="1" midpoint="-0.04V" scale="5mV"/>
</gateHHtauInf></ionChannelHH>
<ComponentType name="own" extends="baseVoltageDepTime">
<Parameter name="base" dimension="time"/>
<Constant name="SLOPE" dimension="voltage" value="50 mV"/>
<Dynamics><DerivedVariable name="x" dimension="none" value="v / SLOPE"/>
<DerivedVariable name="t" exposure="t" dimension="time" value="base * exp(x)"/>
</Dynamics></ComponentType>"""


@pytest.fixture
def written(tmp_path):
    def written(text):
        (path := tmp_path / "model.xml").write_text(f"<Lems>{text}</Lems>")
        return path

    return written


def flat(path, inward="", **given):
    """The equations of the first component of a file."""
    document = Document(path)
    element = next(iter(document.paths))[0]
    voltage = Value(Symbol("v"), document.definitions.dimension("voltage", element))
    given = {name: Symbol(symbol) for name, symbol in given.items()}
    return flatten(
        document.definitions, element, Setting(given, {"v": voltage}, {}, inward)
    ).equations


def after(event, equations, values):
    for name, formula in event.assignments:
        values = values | {name: float(evaluate(formula, with_derived(equations, values)))}
    return values


def test_core_gates_keep_their_names_and_rates():
    equations = read_channel(squid.FILE, "sodium").equations
    known = at_rest(equations, {"v": VOLTAGES, "celsius": 16.3, "gmax": 0.12, "e": 50})
    opening, closing = squid.rates(VOLTAGES)
    assert [gate.name for gate in equations.gates] == ["m", "h"]
    for k, gate in enumerate(equations.gates):
        found = [evaluate(rate, known) for rate in gate.rates]
        assert found == pytest.approx(3 * np.array([opening[k], closing[k]]), rel=1e-12)
    m, h, _ = squid.gates(VOLTAGES)
    [current] = equations.currents
    assert evaluate(current.value, known) == pytest.approx(0.12 * m**3 * h * (VOLTAGES - 50))
    near = with_derived(equations, {"v": np.array([-40, -40 + 1e-14]), "celsius": 6.3})
    assert evaluate(equations.gates[0].rates[0], near) == pytest.approx([1, 1])


@pytest.mark.parametrize(
    "use", ['"own" base="2 ms"', '"own" base="2e-3s"', '"own" base="20 tick"', '"preset"']
)
def test_an_own_type_means_the_same_however_it_gets_its_value(written, use):
    own = """<Dimension name="duration" t="1"/><Unit symbol="tick" dimension="duration" power="-4"/>
      <ComponentType name="preset" extends="own"><Fixed parameter="base" value="2ms"/>
      </ComponentType>"""
    [gate] = read_channel(written(CHANNEL.replace('"own" base="2 ms"', use) + own)).equations.gates
    assert evaluate(gate.tau, {"v": VOLTAGES}) == pytest.approx(2 * np.exp(VOLTAGES / 50))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("v / SLOPE", "v / SLOP", ":8: unknown name 'SLOP'.*Did you mean 'SLOPE'"),
        ("v / SLOPE", "v / base", ":8: 'v / base' has the dimension .* where none is needed"),
        ("exp(x)", "exp(v)", ":9: .*dimension voltage where none is needed"),
        ("v / SLOPE", "t / base", ":9: 't' is defined by itself: t uses x uses t"),
        ("exp(x)", "system(x)", ":9: unknown function 'system'"),
        ('"2 ms"', '"2 mV"', ":2: base of <timeCourse> .* needs the dimension time"),
        ('"2 ms"', '"2 msec"', ":2: the Unit 'msec' is not defined"),
        (' base="2 ms"', "", ":2: <timeCourse> has no value for the parameter 'base'"),
        ('type="own"', 'type="owm"', ":2: the ComponentType 'owm' .*Did you mean 'own'"),
        ('extends="baseVoltageDepTime"', 'extends="own"', ":5: .*extends itself"),
        ('name="t" exposure="t"', 'name="u"', ":2: <timeCourse> gives no value to 't'"),
    ],
)
def test_a_mistake_in_a_type_has_its_line(written, old, new, message):
    with pytest.raises(InputError, match=message):
        read_channel(written(CHANNEL.replace(old, new)))


def test_a_bare_number_in_a_case_is_in_si_units_with_a_warning(written):
    cases = """<ConditionalDerivedVariable name="t" exposure="t" dimension="time">
      <Case value="base"/><Case condition="v .gt. -0.05" value="0.007"/>
      </ConditionalDerivedVariable>"""
    with pytest.warns(InputWarning, match="read in SI units"):
        [gate] = read_channel(
            written(CHANNEL.replace(CHANNEL.splitlines()[8], cases))
        ).equations.gates
    assert list(evaluate(gate.tau, {"v": VOLTAGES})) == [2, 2, 7, 7]


def test_a_derivative_without_its_time_is_in_si_units_with_a_warning(written):
    text = """<own id="c"/><ComponentType name="own"><Dynamics>
      <StateVariable name="s" dimension="none"/><TimeDerivative variable="s" value="-s / 4"/>
      <OnStart><StateAssignment variable="s" value="1"/></OnStart></Dynamics></ComponentType>"""
    with pytest.warns(InputWarning, match="read in SI units"):
        [state] = flat(written(text)).states
    assert evaluate(state.derivative, {"s": 1}) == pytest.approx(-1 / 4000)


def test_the_shift_of_a_density_reaches_the_rates(written):
    shifted = CHANNEL.replace("v / SLOPE", "(v - vShift) / SLOPE").replace(
        "<Dynamics>", '<Requirement name="vShift" dimension="voltage"/><Dynamics>'
    )
    density = """<channelDensityVShift id="d" ionChannel="c" condDensity="1S_per_m2" erev="0mV"
      ion="k" vShift="10mV"/>"""
    for channel in (
        shifted,
        shifted.replace("ionChannelHH", "ionChannelVShift").replace('"c"', '"c" vShift="3mV"'),
    ):
        [mechanism] = read_neuroml(written(channel + cell(channels=density))).mechanisms
        found = evaluate(mechanism.equations.gates[0].tau, {"v": VOLTAGES})
        assert found == pytest.approx(2 * np.exp((VOLTAGES - 10) / 50))


def test_a_permeability_can_follow_the_distance(written):
    density = """<channelDensityNonUniformGHK id="d" ionChannel="c" ion="ca">
      <variableParameter parameter="permeability" segmentGroup="line">
      <inhomogeneousValue inhomogeneousParameter="x" value="1e-8 * p"/>
      </variableParameter></channelDensityNonUniformGHK>"""
    group = """<segmentGroup id="line"><member segment="0"/>
      <inhomogeneousParameter id="x" variable="p" metric="Path Length from root"/></segmentGroup>"""
    text = CHANNEL + cell(segment(0, (100, 0, 1), (0, 0, 1)), group, channels=density)
    [insertion] = read_neuroml(written(text)).cell(0).mechanisms.insertions
    [(name, profile)] = insertion.parameters
    assert (name, at_compartments(profile, 2)) == ("permeability", pytest.approx([25e-6, 75e-6]))


@pytest.mark.parametrize(("start", "gates"), [("a / (a + b)", 1), ("0.3", 0)])
def test_a_gate_is_known_by_its_algebra(written, start, gates):
    text = f"""<ionChannel id="c" type="own"/><ComponentType name="own" extends="baseIonChannel">
      <Constant name="MV" dimension="voltage" value="1mV"/>
      <Constant name="MS" dimension="time" value="1ms"/><Dynamics>
      <StateVariable name="z" dimension="none"/>
      <DerivedVariable name="a" dimension="per_time" value="exp(v / MV / 20) / MS"/>
      <DerivedVariable name="b" dimension="per_time" value="exp(-v / MV / 30) / MS"/>
      <DerivedVariable name="fopen" exposure="fopen" dimension="none" value="z"/>
      <TimeDerivative variable="z" value="a * (1 - z) - b * z"/>
      <OnStart><StateAssignment variable="z" value="{start}"/></OnStart>
      </Dynamics></ComponentType>"""
    equations = read_channel(written(text)).equations
    assert (len(equations.gates), equations.variables) == (gates, ("z",))
    for gate in equations.gates:
        found = [evaluate(rate, with_derived(equations, {"v": VOLTAGES})) for rate in gate.rates]
        assert found == pytest.approx(np.exp([VOLTAGES / 20, -VOLTAGES / 30]))


@pytest.mark.parametrize(("derived_first", "start"), [(False, 31), (True, 1)])
def test_a_derived_value_in_a_start_sees_the_states_that_it_sets(written, derived_first, start):
    path = written("""<own id="c"/><ComponentType name="own"><Dynamics>
      <StateVariable name="x" dimension="none"/><StateVariable name="y" dimension="none"/>
      <DerivedVariable name="steady" dimension="none" value="3 * x * x + exp(x - 3) * x + 1"/>
      <OnStart><StateAssignment variable="y" value="steady"/>
      <StateAssignment variable="x" value="3"/></OnStart>
      <TimeDerivative variable="y" value="-y / MS"/></Dynamics>
      <Constant name="MS" dimension="time" value="1ms"/></ComponentType>""")
    document = Document(path, derived_first)
    element = next(iter(document.paths))[0]
    [state] = flatten(document.definitions, element, Setting({}, {}, {})).equations.states
    assert (state.name, state.initial) == ("y", start)


def test_transitions_are_one_scheme(written):
    text = """<ionChannelKS id="c"><gateKS id="n" instances="2">
      <closedState id="shut"/><openState id="o"/>
      <tauInfTransition id="x" from="shut" to="o"><timeCourse type="fixedTimeCourse" tau="4ms"/>
      <steadyState type="HHSigmoidVariable" rate="1" midpoint="-40mV" scale="5mV"/>
      </tauInfTransition></gateKS></ionChannelKS>"""
    equations = read_channel(written(text)).equations
    [scheme] = equations.schemes
    steady = 1 / (1 + np.exp(-(VOLTAGES + 40) / 5))
    known = at_rest(equations, {"v": VOLTAGES})
    assert (scheme.states, known["open"]) == (("shut", "o"), pytest.approx(steady**2))
    assert evaluate(scheme.reactions[0].rate, known) == pytest.approx(steady / 4)
    with pytest.raises(InputError, match=r":3: .*the state 'shot'.*Did you mean 'shut'"):
        read_channel(written(text.replace('from="shut"', 'from="shot"')))


def test_a_point_cell_has_its_regimes(written):
    equations = flat(
        written(
            '<iafRefCell id="c" C="200pF" thresh="-50mV" reset="-60mV" leakConductance="10nS"'
            ' leakReversal="-70mV" refract="2ms"/>'
        )
    )
    assert equations.regimes == ("integrating", "refractory")
    potential = equations.states[0]
    slopes = evaluate(potential.derivative, {potential.name: -50, "regime": np.arange(2)})
    assert (potential.initial, list(slopes)) == (-70, [-1, 0])
    fire, recover = equations.events
    before = {potential.name: -49.0, "t": 5.0, "regime": 0, "lastSpikeTime": 0.0}
    assert evaluate(fire.condition, before)
    fired = after(fire, equations, before)
    assert (fire.sends_spike, fired[potential.name], fired["regime"]) == (True, -60, 1)
    assert list(evaluate(recover.condition, fired | {"t": np.array([6.9, 7.1])})) == [False, True]


def test_a_spike_is_relayed_to_the_parts_of_a_synapse(written):
    text = """<blockingPlasticSynapse id="s" gbase="1nS" erev="0mV" tauRise="1ms" tauDecay="5ms">
      <plasticityMechanism type="tsodyksMarkramDepMechanism" initReleaseProb="0.4" tauRec="9ms"/>
      <blockMechanism type="voltageConcDepBlockMechanism" species="mg" blockConcentration="1mM"
       scalingConc="2mM" scalingVolt="16mV"/></blockingPlasticSynapse>"""
    equations = flat(written(text), "i", weight="weight")
    [event] = equations.events
    got = after(event, equations, {"A": 0, "B": 0, "R": 1, "weight": 2})
    peak = np.log(5) * 5 / 4
    assert got["B"] * (np.exp(-peak / 5) - np.exp(-peak)) == pytest.approx(2 * 0.4)
    assert (got["R"], event.sends_spike) == (pytest.approx(0.6), False)
    known = with_derived(equations, {"A": 0, "B": 1, "v": -16})
    assert evaluate(equations.currents[0].value, known) == pytest.approx(-0.016 / (1 + np.e / 2))
