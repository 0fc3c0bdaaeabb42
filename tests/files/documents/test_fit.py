import json

import pytest

from mact_cli import fit
from mact_cli.errors import MactError
from mact_cli.files.documents.fit import read_fit, write_fit
from tests.support import ROOT

RELEASED = ROOT / "tests/released/fit_v1.json"


def edited(tmp_path, encoding="utf-8", **changes):
    path = tmp_path / "edited.json"
    path.write_text(json.dumps(json.loads(RELEASED.read_text()) | changes), encoding)
    return path


def test_released_file_still_opens():
    result = read_fit(RELEASED)
    assert (result.function, result.interval, result.degree) == ("cbrt", (0.008856, 1), (2, 2))
    assert result.max_error == pytest.approx(2.0590e-3, rel=1e-4)
    assert result(0.125) == pytest.approx(0.5, abs=2.06e-3)


def test_round_trip(tmp_path):
    result = fit("exp(x)", (2, 1), (0, 1), weight="1+x")
    write_fit(tmp_path / "fit.json", result)
    assert read_fit(tmp_path / "fit.json") == result


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_edited_coefficients_load_as_they_stand(tmp_path, encoding):
    result = read_fit(edited(tmp_path, encoding, numerator=[1, 2], denominator=[2]))
    assert (result.degree, result(1)) == ((1, 0), 1.5)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"format_version": 3}, "upgrade mact"),
        ({"numerator": []}, "numerator"),
        ({"numerator": [1, "2"]}, "numerator"),
        ({"numerator": [float("nan")]}, "numerator"),
        ({"denominator": [0, 0]}, "denominator"),
        ({"interval": [1, 0]}, "interval"),
        ({"max_error": "small"}, "max_error"),
        ({"function": 3}, "function"),
    ],
)
def test_wrong_values(tmp_path, changes, reason):
    with pytest.raises(MactError, match=f"edited.json: .*{reason}"):
        read_fit(edited(tmp_path, **changes))


@pytest.mark.parametrize("content", [None, b"", b"[1]", b"{}", b"\x89PNG\xff", b'{"numerator": ['])
def test_other_files(tmp_path, content):
    path = tmp_path / "other.json"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(MactError, match=r"other\.json: "):
        read_fit(path)
