import io

import numpy as np
from matplotlib.image import imread

from app.formats.sweeps.pattern import find_pattern
from app.formats.sweeps.picture import draw
from tests.support.surveys import BUSY, IDLE, THRESHOLD, hop, survey_of


def black_pixels(levels):
    survey, out = survey_of(hop("00:00:00", *levels)), io.BytesIO()
    draw(out, survey, find_pattern(survey, THRESHOLD), THRESHOLD)
    pixels = imread(io.BytesIO(out.getvalue()))
    return np.count_nonzero(pixels[100:650, 800, :3].sum(axis=1) == 0)  # down the upper panel


def test_one_busy_channel_among_thousands_is_a_thin_black_line():
    assert black_pixels([IDLE] * 5000) == 0
    assert 1 <= black_pixels([IDLE] * 2501 + [BUSY] + [IDLE] * 2498) <= 3
