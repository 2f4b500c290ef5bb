import csv
import math

import numpy as np
import pytest

from ground_sim.kernels._native import lib
from tools.results.timeseries import TimeseriesWriter


def written(tmp_path, *chunks):
    with TimeseriesWriter(tmp_path / "rows.csv") as writer:
        for chunk in chunks:
            writer.add(chunk)
    with (tmp_path / "rows.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_numbers_keep_their_digits(tmp_path):
    random = np.random.default_rng(1)
    columns = {
        "utc_s": 1.8e9 + random.uniform(0, 1e6, 500),
        "q_w": random.uniform(-1, 1, 500),
        "r_x_m": random.uniform(-8e6, 8e6, 500),
        "other": random.normal(size=500) * 10 ** random.uniform(-14, 30, 500),
    }
    rows = written(tmp_path, columns, columns)
    read = {name: np.array([float(row[name]) for row in rows[500:]]) for name in columns}
    for name, tolerance in (("utc_s", 1e-4), ("q_w", 1e-10), ("r_x_m", 1e-3)):
        np.testing.assert_allclose(read[name], columns[name], rtol=0, atol=tolerance)
    np.testing.assert_allclose(read["other"], columns["other"], rtol=1e-6)


@pytest.mark.parametrize(("name", "digits"), [("other", 7), ("q_w", 10), ("utc_s", 14)])
def test_every_magnitude_is_rounded_as_python_rounds_it(tmp_path, name, digits):
    powers = 10.0 ** np.arange(-307, 308)
    any_bits = np.random.default_rng(2).integers(2**64, size=3000, dtype=np.uint64).view(np.float64)
    values = np.concatenate([powers, -np.nextafter(powers, 0), powers * (1 - 0.6 * 10.0**-digits), any_bits])
    values = values[np.isfinite(values)]
    cells = [row[name] for row in written(tmp_path, {name: values})]
    # Within the multiplications' own error of a tie, the last digit may go either way.
    np.testing.assert_allclose(np.array(cells, float), values, rtol=5.5 * 10.0**-digits)
    same = [float(cell) == float(f"{value:.{digits}g}") for cell, value in zip(cells, values, strict=True)]
    assert np.mean(same) > (0.98 if digits == 14 else 0.9999)
    assert max(map(len, cells)) < lib.MAX_CELL_BYTES


def test_flags_are_whole_and_missing_values_empty(tmp_path):
    columns = {"sunlit": np.array([0.0, 1.0, -0.0]), "error": np.array([math.nan, 0.25, math.inf])}
    nothing = {name: column[:0] for name, column in columns.items()}
    rows = written(tmp_path, nothing, columns)
    assert [tuple(row.values()) for row in rows] == [("0", ""), ("1", "0.25"), ("0", "")]


@pytest.mark.parametrize(
    ("text", "read_back"),
    [
        *((text, text) for text in ("null", 'a,"b"],[c', "two\nlines", "маховик", "")),
        *((text, f"'{text}") for text in ("=1+1", "@SUM(A1)", "-x", " +y")),
    ],
)
def test_names_stay_text(tmp_path, text, read_back):
    columns = {"t_s": np.zeros(1), "failed": np.array([text], dtype=object), f"speed_{text}": np.ones(1)}
    assert written(tmp_path, columns) == [{"t_s": "0", "failed": read_back, f"speed_{text}": "1"}]
