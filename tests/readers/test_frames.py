import json

import numpy as np
import pandas as pd

from cdarn.readers.frames import as_column


def test_a_list_in_a_cell_keeps_every_digit_and_item():
    times = 1.7e9 + np.arange(2000) / 7
    cells = pd.Series([times, [np.int64(1), 2], (3,), {4}, None])
    *written, missing = as_column(cells).tolist()
    assert list(map(json.loads, written)) == [times.tolist(), [1, 2], [3], [4]]
    assert missing == ""
