"""Objects that earlier releases pickled open whole, and can do all that new ones can."""

import lzma
import pickle
from pathlib import Path

import numpy as np
import pytest
from project.stored_results import plain

import cdarn

STORED = pickle.loads(Path(__file__).with_name("format_1.pickle").read_bytes())
EVERY_RESULT, ANSWERS = pickle.loads(
    lzma.decompress(Path(__file__).with_name("format_2.pickle.xz").read_bytes())
)


@pytest.mark.parametrize("name", ANSWERS)
def test_every_result_gives_what_it_gave(name):
    opened = pickle.loads(EVERY_RESULT)[name]
    for result in (opened, pickle.loads(pickle.dumps(opened))):
        for now, then in zip(plain(result), ANSWERS[name], strict=True):
            if isinstance(then, str):
                assert now == then
            else:
                np.testing.assert_allclose(now, then, rtol=1e-4, atol=1e-7)


def test_the_fixture_holds_every_public_class():
    opened = pickle.loads(EVERY_RESULT).values()
    held = {type(one[0] if isinstance(one, tuple) else one) for one in opened}
    public = [getattr(cdarn, name) for name in cdarn.__all__]
    assert {one for one in public if isinstance(one, type)} <= held


def test_a_model():
    model = STORED["model"]
    assert model.simulate(240, rng=0) == STORED["net"]
    assert model.replace(p=3).kernel[2] == pytest.approx(np.exp(-3) / np.exp([-1, -2, -3]).sum())
    with pytest.raises(ValueError, match="plug-in"):
        STORED["plug_in_model"].predict(STORED["net"])


@pytest.mark.parametrize("name", STORED["fits"])
def test_a_fit(name):
    old, new = STORED["fits"][name], cdarn.fit(STORED["net"], **STORED["options"][name])
    for result in (old, pickle.loads(pickle.dumps(old))):
        assert result.summary() == new.summary()
        for key in "qcy":
            np.testing.assert_allclose(getattr(result, key), getattr(new, key), 1e-5)
            np.testing.assert_allclose(result.robust_stderr[key], new.robust_stderr[key], 1e-4)
        assert result.model.loglik(STORED["net"][7:]) == pytest.approx(
            new.model.loglik(STORED["net"][7:])
        )
        later = cdarn.fit(STORED["net"], 5, y="observed" if name == "plug-in" else "constant")
        logliks = cdarn.compare([result, new, later])["loglik"]
        assert logliks[0] == pytest.approx(logliks[1])
