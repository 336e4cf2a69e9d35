"""Damaged model files end in a model or in a message, and never in a traceback."""

import json
import os
import random
import re

import numpy as np
import pytest
from model_files import ASC, SWC, netparams, network

from aiispec.errors import InputError
from aiispec.formats.netpyne import read_netpyne
from aiispec.formats.neuroml import read_neuroml
from aiispec.formats.reconstructions.neurolucida import read_asc
from aiispec.formats.reconstructions.swc import read_swc

ROUNDS = int(os.environ.get("AIISPEC_FUZZ", "300"))
READERS = {
    "swc": (read_swc, SWC),
    "asc": (read_asc, ASC),
    "nml": (read_neuroml, network()),
    "json": (read_netpyne, json.dumps(netparams(), indent=1)),
}
NUMBERS = ["0", "1", "4", "-1", "0.5", "1e308", "1e-320", "1e999", "9" * 30, "NaN", "INF", ""]
VALUES = ["null", "true", "[]", "{}", "[[1]]", '{"a": 1}', '"soma"', '"1/0"', '["a", 2]', *NUMBERS]


def damaged(text, chance):
    """The text with a few numbers, strings, lines or characters changed."""
    for _ in range(chance.randint(1, 3)):
        kind = chance.choice([r"-?[\d.]+"] * 3 + [r'"[^"\n]*"', r"(?<=: )[^,{\[\n]+", r".*\n", "."])
        if spots := list(re.finditer(kind, text)):
            spot, other = chance.choice(spots), chance.choice(spots)[0]
            pool = NUMBERS if "\\d" in kind else VALUES if ":" in kind else ["", other, other * 2]
            text = text[: spot.start()] + chance.choice(pool) + text[spot.end() :]
    return text


@pytest.mark.filterwarnings("ignore::aiispec.errors.InputWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("suffix", READERS)
def test_a_damaged_file_is_read_or_refused(tmp_path, suffix):
    (read, clean), path, outcomes = READERS[suffix], tmp_path / f"model.{suffix}", set()
    for seed in range(ROUNDS):
        path.write_text(damaged(clean, random.Random(seed)))
        try:
            found = read(path)
        except InputError as error:
            outcomes.add("refused")
            assert str(path) in str(error), seed
        else:
            outcomes.add("read")
            shape = found if suffix in ("swc", "asc") else found.cell(0).morphology
            assert np.isfinite(shape.areas).all() and shape.lengths.min() > 0, seed
    assert outcomes == {"read", "refused"}
