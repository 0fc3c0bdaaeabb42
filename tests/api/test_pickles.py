"""Pickles hold public names and plain values, and those of every release load.

tests/released/make_pickles.py wrote the files, with the results that each release gave.
"""

import io
import lzma
import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mact_cli as mact
from tests.support import ROOT

FILES = ["1.0.0", "1.1.0", "plain-v1"]


def content(name):
    return lzma.decompress((ROOT / f"tests/released/{name}.pickle.xz").read_bytes())


class PublicOnly(pickle.Unpickler):
    def find_class(self, module, name):
        assert (module, name) in [("mact_cli", "Converter"), ("mact_cli", "Approximant")]
        return super().find_class(module, name)


@pytest.mark.parametrize("name", FILES)
def test_a_kept_pickle_gives_its_results_and_is_pickled_anew_in_public_names(name):
    kept = pickle.loads(content(name))
    assert len(kept) >= 25
    for recipe, (call, pixels, expected) in kept.items():
        result = call(pixels)
        # Kernels differ in the last bits, which may tip a code.
        tolerance = 1 if result.dtype.kind == "u" else 2e-3
        if (name, recipe) == ("1.0.0", "from press"):
            # 1.0 left a profile's table to Little CMS, which rounds to 16 bits.
            tolerance = 0.01
        assert_allclose(result, expected, rtol=0, atol=tolerance, err_msg=recipe)
        again = PublicOnly(io.BytesIO(pickle.dumps(call))).load()
        assert again(pixels).tobytes() == result.tobytes(), recipe


@pytest.mark.slow
@pytest.mark.parametrize("name", FILES)
def test_a_new_process_loads_it_and_only_an_old_one_needs_the_migration(name):
    program = (
        "import pickle, sys; pickle.load(sys.stdin.buffer); "
        "print('mact_cli.api.old_pickles' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", program], input=content(name), capture_output=True)
    assert done.stdout.split() == [b"False" if name == "plain-v1" else b"True"], done.stderr


def test_a_fit_made_of_numpy_numbers_is_pickled_plainly():
    fit = mact.Approximant("x", (0, 1), (1, 0), tuple(np.arange(2.0)), (1.0,), np.float32(0))
    assert fit(0.5) == 0.5
    assert PublicOnly(io.BytesIO(pickle.dumps(fit))).load() == fit


def test_a_pickle_from_a_later_release_says_so():
    converter = mact.Converter()
    with pytest.raises(mact.MactError, match="upgrade mact"):
        converter.__setstate__(converter.__getstate__() | {"format_version": 2})


def test_the_released_module_still_has_its_two_names():
    from mact_cli.api import Converter, convert

    assert (Converter, convert) == (mact.Converter, mact.convert)
