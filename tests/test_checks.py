import numpy as np
import pytest

from cdarn._checks import positive, whole_number


@pytest.mark.parametrize("check", [positive, whole_number])
@pytest.mark.parametrize("unit", ["ns", "h"])
def test_a_duration_is_not_a_number(check, unit):
    with pytest.raises(ValueError, match="steps must be a"):
        check("steps", np.timedelta64(3, unit))
