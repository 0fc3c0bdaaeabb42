from dataclasses import replace

import numpy as np
import pytest

from mact_cli.color.registry import SPACES
from mact_cli.color.representation import Representation
from mact_cli.color.route import transform
from mact_cli.device.measurements import Measurements
from mact_cli.device.model import fit_device
from mact_cli.errors import MactError
from mact_cli.files.documents.measurements.reader import read_measurements
from mact_cli.lut.build import Builder
from mact_cli.lut.design import even_grid
from mact_cli.lut.sources import TableSource
from tests.lut.helpers import NEUGEBAUER, PRINTER, SRGB_TO_LAB, cube_lattice, distance
from tests.support import CORPUS, needs_corpus

LAB_D50 = Representation(SPACES["lab"], white="d50")
XYZ_D50 = Representation(SPACES["xyz"], white="d50")
UNSEEN = np.random.default_rng(0).random((5000, 3))
printed_lab = NEUGEBAUER["printed_lab"]


def test_the_sample_printer_is_what_its_generator_makes():
    assert PRINTER.read_text() == NEUGEBAUER["ti3_text"]()
    assert "Synthetic" in PRINTER.read_text()


def test_the_model_recovers_the_printer_between_its_patches():
    model = fit_device(read_measurements(PRINTER)[0])
    assert distance(model(UNSEEN), printed_lab(UNSEEN)).max() < 0.02
    assert model(np.zeros(3)) == pytest.approx((94, 0.5, -2.5), abs=0.02)
    assert (model.white, model.is_relative) == ("d50", False)


@pytest.mark.slow
def test_noise_is_smoothed_and_cross_validation_sees_it():
    random = np.random.default_rng(1)
    device, noise = random.random((400, 3)), random.normal(0, 0.5, (400, 3))
    xyz = transform(printed_lab(device) + noise, LAB_D50, XYZ_D50)
    model = fit_device(Measurements("scattered", "cmy", device, xyz, xyz[0], "d50"))
    noise_rms = np.sqrt(np.mean(distance(noise, 0) ** 2))
    assert np.sqrt(np.mean(distance(model(UNSEEN), printed_lab(UNSEEN)) ** 2)) < 0.6 * noise_rms
    # Errors on the patches that were fitted would be smaller than the noise.
    assert noise_rms < np.sqrt(np.mean(model.errors**2)) < 1.3 * noise_rms


def test_a_display_measured_only_on_its_faces_is_right_inside():
    device = cube_lattice(9)
    device = device[(device % 1 == 0).any(axis=1)]
    xyz = transform(device, Representation(), Representation(SPACES["xyz"]))
    model = fit_device(Measurements("faces", "rgb", device, xyz, xyz[-1]))
    errors = distance(model(UNSEEN), SRGB_TO_LAB.function(UNSEEN))
    # Nine levels say little about the toe of the curve, between the first two.
    assert errors[UNSEEN.min(axis=1) > 0.25].max() < 0.1
    assert errors.max() < 2
    assert model.gap == pytest.approx(0.5)


def test_patches_in_one_plane_are_refused():
    printer = read_measurements(PRINTER)[0]
    flat = replace(printer, device=printer.device[:81], xyz=printer.xyz[:81])
    with pytest.raises(MactError, match="one line or plane"):
        fit_device(flat)


@needs_corpus
@pytest.mark.slow
def test_fogra39_with_1000_points_beats_the_uniform_grid():
    model = fit_device(read_measurements(CORPUS / "measurements" / "cmyk_FOGRA39L.ti3")[0])
    assert model.errors.mean() < 0.2
    built = Builder(TableSource.from_device(model, LAB_D50), "minimax").with_points(1000)
    inks = cube_lattice(65)
    assert distance(even_grid(model, 3, 1000)(inks), model(inks)).max() > 2.5 * built.accuracy.max
