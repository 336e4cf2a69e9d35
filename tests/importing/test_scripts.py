"""`aiispec new` on hoc and Python. Each import is judged by the responses of its own original."""

import warnings

import pytest
from lxml import etree

import aiispec
from aiispec import limits
from aiispec.errors import InputError, InputWarning
from aiispec.formats.neuroml.schema import schema_problems
from aiispec.forms.scope import load_model

# The soma hangs from the axon, one dendrite joins by its 1 end, and the membrane varies within two.
CELL = """
load_file("nrngui.hoc")
create axon, soma, dend[3]
objref thin, stim
connect soma(1), axon(0)
connect dend[0](0), soma(0.3)
connect dend[1](1), dend[0](1)
connect dend[2](0), dend[0](0.62)
soma { L = 18  diam = 16  nseg = 3  insert hh }
axon { L = 120  diam = 1  nseg = 6  insert hh  ena = 55  for (x, 0) gnabar_hh(x) = 0.3 - 0.2 * x }
dend[0] { nseg = 4  pt3dadd(0, 0, 0, 3)  pt3dadd(60, 10, 0, 2)  pt3dadd(90, 70, 5, 1) }
dend[1] { nseg = 5  pt3dadd(90, 70, 5, 1.5)  pt3dadd(90, 270, 5, 0.3) }
dend[2] { L = 80  nseg = 2  diam(0:1) = 2:0.5 }
thin = new SectionList()
for i = 1, 2 dend[i] thin.append()
forall Ra = 120
forsec "dend" { insert pas  g_pas = 1e-4  e_pas = -68 }
dend[1] for (x, 0) { g_pas(x) = 1e-4 + 2e-3 * x  cm(x) = 1 + x }
celsius = 10
v_init = -67
tstop = 40
dend[1] stim = new IClamp(0.1)
{ stim.del = 5  stim.dur = 20  stim.amp = 0.02 }
xpanel("Run")
xbutton("Go", "run()")
xpanel()
"""

TEMPLATE = """
begintemplate Ball
public soma
create soma
proc init() { soma { L = $1  diam = $1  insert hh } }
endtemplate Ball
"""

NETWORK = """
from neuron import h

class Cell:
    def __init__(self):
        self.soma = h.Section(name="soma", cell=self)
        self.twig = h.Section(cell=self)
        self.twig.connect(self.soma)
        self.soma.L = self.soma.diam = 20
        self.twig.L, self.twig.diam, self.twig.nseg = 100, 1, 3
        self.soma.insert("hh")
        self.twig.insert("pas")

first, second = Cell(), Cell()
fast, slow = h.ExpSyn(second.twig(0.9)), h.Exp2Syn(first.soma(0.5))
fast.tau, slow.e = 3, -80
link = h.NetCon(first.soma(0.5)._ref_v, fast, -10, 2, 0.002, sec=first.soma)
train = h.NetStim()
train.start, train.interval, train.number = 60, 30, 2
drive = h.NetCon(train, slow, 0, 1, 0.001)
once = h.NetCon(None, fast, 0, 5, 0.0005)
handler = h.FInitializeHandler(lambda: once.event(20))
counter = h.APCount(first.soma(0.5))
"""

MODS = {
    "two.mod": """
NEURON { SUFFIX two USEION k READ ek WRITE ik USEION ca READ eca WRITE ica
    RANGE gk, gca GLOBAL half }
PARAMETER { gk = 1 (mS/cm2) gca = 0.05 (mS/cm2) half = -40 (mV) }
ASSIGNED { v ek eca ik ica }
STATE { n m }
BREAKPOINT { SOLVE states METHOD cnexp  ik = 0.001*gk*n*n*(v - ek)  ica = 0.001*gca*m*(v - eca) }
INITIAL { n = open(v)  m = open(v - 10) }
DERIVATIVE states { n' = (open(v) - n)/4  m' = open(v - 10) - m }
FUNCTION open(u) { open = 1/(1 + exp((half - u)/8)) }
""",
    "shell.mod": """
NEURON { SUFFIX shell USEION ca READ ica WRITE cai RANGE tau }
PARAMETER { tau = 20 (ms) }
ASSIGNED { ica }
STATE { cai }
BREAKPOINT { SOLVE states METHOD cnexp }
DERIVATIVE states { cai' = -0.05*ica + (1e-4 - cai)/tau }
""",
    "ohm.mod": """
NEURON { POINT_PROCESS Ohm POINTER far RANGE r NONSPECIFIC_CURRENT i }
PARAMETER { r = 1000 }
ASSIGNED { v far i }
BREAKPOINT { i = (v - far)/r }
""",
}
PAIR = """
create a, b
objref ends[2]
forall { L = 30  diam = 10  nseg = 3  insert pas  g_pas = 1e-4  insert two  ek = -85 }
a { insert shell  tau_shell = 35  gk_two(0:1) = 1:3 }
b eca = 60
half_two = -45
cai0_ca_ion = 2e-4
a ends[0] = new Ohm(0.5)
b ends[1] = new Ohm(0.9)
setpointer ends[0].far, b.v(0.9)
setpointer ends[1].far, a.v(0.5)
"""
FIXED = """
create soma, dend
connect dend(0), soma(1)
forall { L = 30  diam = 10  insert pas  g_pas = 1e-4  insert two  insert shell  ek = -85 }
soma { eca = 40  ion_style("ca_ion", 0, 1, 0, 0, 0) }
"""
CODED = """
NEURON { SUFFIX coded NONSPECIFIC_CURRENT i RANGE g, drive GLOBAL e }
PARAMETER { spare[2] }
ASSIGNED { v i g e drive }
BREAKPOINT {
VERBATIM
drive = v - e;
ENDVERBATIM
    i = g*drive
}
"""


def imported(folder, name, text, others=(), **options):
    """The study, and what the import warned of. The original is gone afterwards."""
    (source := folder / "My Model").mkdir()
    for file, content in {name: text, **dict(others)}.items():
        (source / file).write_text(content)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        study = aiispec.new(source / name, folder / "out", trust_mechanisms=True, **options)
    assert {path.name for path in source.iterdir()} == {name, *dict(others)}
    for path in source.iterdir():
        path.unlink()
    return study, " ".join(str(warning.message) for warning in caught)


def exit_code(study, **options):
    return aiispec.validate(study, jobs=1, **options).exit_code


def model_of(study):
    return load_model(study.with_suffix(".model.yaml"))


def changed(study, keys):
    other = study.with_name("changed.yaml")
    name = f"{study.stem}.model.yaml"
    other.write_text(study.read_text().replace(name, f"{{file: {name}, {keys}}}"))
    return other


def exported(study):
    """The study with its model read back from NeuroML, which the schema accepts."""
    aiispec.export(study, "neuroml", study.parent / "neuroml")
    [path] = (study.parent / "neuroml").glob("*.nml")
    assert not schema_problems(etree.parse(path).getroot(), path)
    return path


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    return imported(tmp_path_factory.mktemp("cell"), "cell.hoc", CELL)


def test_a_cell_gives_the_responses_of_its_original(cell):
    study, warned = cell
    experiments = ("own_run", "hyperpolarized", "below_threshold", "above_threshold")
    assert all(f"\n  {name}:" in study.read_text() for name in experiments)
    assert "above_threshold.electrode.crossing_times" in study.read_text()
    assert exit_code(study) == 0
    assert "its windows" in warned


@pytest.mark.parametrize(
    "keys", ["scale: {hh.gnabar: 0.9}", "scale: {rm: 1.1}", "scale: {ri: 1.2}"]
)
def test_the_targets_fail_for_another_model(cell, keys):
    assert exit_code(changed(cell[0], keys)) == 1


def test_the_model_is_not_mistaken_for_its_study(cell):
    with pytest.raises(InputError, match="this is a model, not a study"):
        aiispec.load(cell[0].with_suffix(".model.yaml"))


def test_sections_keep_their_names_as_regions(cell):
    built = model_of(cell[0]).cell(0)
    shape = built.morphology
    assert shape.sections[0].name == "soma"
    assert shape.lengths[list(shape.region("dend[1]"))].sum() == pytest.approx(200)
    assert set(shape.region("thin")) == {*shape.region("dend[1]"), *shape.region("dend[2]")}
    assert set(shape.region("dend")) == {*shape.region("thin"), *shape.region("dend[0]")}
    assert (sum(built.divisions), built.temperature, built.initial_voltage) == (20, 10, -67)


def test_a_template_is_imported_with_its_arguments(tmp_path):
    study, _ = imported(tmp_path, "ball.hoc", TEMPLATE + "create stray", template="Ball(12)")
    [section] = model_of(study).cell(0).morphology.sections
    assert (section.name, section.length) == ("soma", 12)


def test_a_python_network_keeps_its_connections(tmp_path):
    study, warned = imported(tmp_path, "pair.py", NETWORK)
    network = model_of(study)
    assert [member.name for member in network.members] == ["Cell[0]", "Cell[1]"]
    assert [section.name for section in network.cell(0).morphology.sections] == ["soma", "twig"]
    assert (len(network.cell_types), len(network.projections)) == (1, 1)
    assert len(network.process_inputs) == 2
    assert "APCount" in warned
    assert exit_code(study) == 0
    copy, path = study.with_name("copy.yaml"), exported(study)
    copy.write_text(study.read_text().replace("pair.model.yaml", f"neuroml/{path.name}"))
    assert exit_code(copy, backend="native") == 0


@pytest.mark.needs("compiler")
def test_mod_files_become_equations_and_valid_neuroml(tmp_path):
    study, _ = imported(tmp_path, "pair.hoc", PAIR, MODS)
    assert [junction.conductance for junction in model_of(study).junctions] == [1e-3]
    assert exit_code(study, backend="native") == 0
    copy, path = study.with_name("copy.yaml"), exported(study)
    names = [member.name for member in load_model(path).members]
    text = study.read_text().replace("pair.model.yaml", f"neuroml/{path.name}")
    for old, new in zip("ab", names, strict=True):
        text = text.replace(f"cell: {old},", f"cell: '{new}',")
    copy.write_text(text)
    assert exit_code(copy, backend="native") == 0


@pytest.mark.needs("compiler")
def test_a_reversal_that_ion_style_fixes_stays_fixed(tmp_path):
    study, warned = imported(tmp_path, "fixed.hoc", FIXED, MODS)
    assert "ion_style" not in warned
    assert exit_code(study, backend="native") == exit_code(study, backend="neuron") == 0
    copy, path = study.with_name("copy.yaml"), exported(study)
    copy.write_text(study.read_text().replace("fixed.model.yaml", f"neuroml/{path.name}"))
    assert exit_code(copy, backend="native") == 0
    with pytest.raises(InputError, match="NetPyNE cannot keep the reversal of ca fixed"):
        aiispec.export(study, "netpyne", tmp_path / "netpyne")
    model = study.with_suffix(".model.yaml")
    model.write_text(model.read_text().replace("fixed: true", "fixed: false"))
    assert exit_code(study, backend="native") == 1


@pytest.mark.needs("compiler")
def test_a_mechanism_that_stays_code_keeps_what_the_script_set(tmp_path):
    script = "create soma\nsoma { insert coded  g_coded = 2e-4 }\ne_coded = -50"
    study, warned = imported(tmp_path, "cell.hoc", script, {"coded.mod": CODED})
    assert "coded stays code" in warned
    assert "the values in the array spare of coded" in warned
    [insertion] = model_of(study).cell(0).mechanisms.insertions
    assert dict(insertion.parameters) == {"g": 2e-4, "e": -50}


def test_nothing_runs_without_consent(tmp_path):
    (script := tmp_path / "cell.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    with pytest.raises(InputError, match="--trust-mechanisms"):
        aiispec.new(script, tmp_path)
    assert list(tmp_path.iterdir()) == [script]


def test_a_script_writes_only_in_a_copy_and_the_users_files_stay(tmp_path):
    script = 'create soma\nsoma insert pas\nwopen("notes.txt")\nfprint("x")\nwopen()\n'
    study, _ = imported(tmp_path, "cell.hoc", script)
    study.unlink()
    (model := tmp_path / "out/cell.model.yaml").write_text("mine")
    (tmp_path / "cell.hoc").write_text(script)
    with pytest.raises(InputError, match="would overwrite"):
        aiispec.new(tmp_path / "cell.hoc", tmp_path / "out", trust_mechanisms=True)
    assert model.read_text() == "mine"


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.hoc", "create soma\nquit()\n", "the script quits"),
        ("a.py", "import sys\nsys.exit(3)\n", r"quits \(exit code 3\)"),
        ("a.hoc", "x = 1\n", "builds no section"),
        ("a.hoc", 'xpanel("a")\nxpanel()\n', "opens windows, and builds no section"),
        ("a.hoc", TEMPLATE, "--template NAME. Choose from: Ball"),
        ("a.hoc", "create soma\n\nsoma insert absent\n", r"My Model/a.hoc:3: hoc stopped"),
        ("a.py", "x = 1\nx.y\n", r"My Model/a.py:2: the script stopped with AttributeError"),
        ("a.py", "raise OSError('no $DISPLAY is set')\n", "opens a window"),
        ("a.py", "input()\n", "waits for input"),
        ("a.hoc", 'x = xred("how many", 1, 0, 5)\n', "waits for input"),
    ],
)
def test_a_script_that_gives_no_model_is_told_why(tmp_path, name, text, message):
    with pytest.raises(InputError, match=message):
        imported(tmp_path, name, text)
    assert not (tmp_path / "out").exists()


def test_a_script_that_hangs_is_ended(tmp_path):
    with limits.changed({"script_seconds": 6}), pytest.raises(InputError, match="within 6 s"):
        imported(tmp_path, "a.py", "import time\ntime.sleep(1000)\n")


def test_a_script_that_prints_without_end_does_not_fill_the_disk(tmp_path):
    with limits.changed({"script_output": 1e5}), pytest.raises(InputError, match="printed 100000"):
        imported(tmp_path, "a.py", "while True:\n    print('step')\n")


def test_what_is_left_out_is_listed(tmp_path):
    script = """
create soma, gone
gone delete_section()
soma { L = 10  diam = 10  insert pas  insert extracellular }
objref stim, wave
soma stim = new IClamp(0.5)
stim.dur = 1e9
wave = new Vector(100)
wave.indgen(0.0001)
wave.play(&stim.amp, 1)
proc init() { finitialize(-50) }
"""
    study, warned = imported(tmp_path, "cell.hoc", script)
    for what in ("extracellular", "IClamp.amp", "init()"):
        assert what in warned
        assert any(what in caveat for caveat in model_of(study).all_caveats)
    assert "own_run" not in study.read_text()


def test_a_voltage_clamp_is_kept_until_it_is_released(tmp_path):
    script = """
create soma
soma { L = 10  diam = 10  insert pas }
objref clamp
clamp = new VClamp(0.5)
{ clamp.dur[0] = 4  clamp.amp[0] = -65  clamp.dur[1] = 6  clamp.amp[1] = -40 }
tstop = 30
"""
    study, warned = imported(tmp_path, "cell.hoc", script)
    assert "after 9.9 ms" in warned
    assert "own_run.VClamp_0.final" in study.read_text()
    assert exit_code(study) == 0
