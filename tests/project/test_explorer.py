"""The front page's explorer in a real browser, against the library's exact values."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import cdarn

STATIC = Path(__file__).parents[2] / "book/_static"
BROWSER = os.environ.get("CDARN_BROWSER") or shutil.which("chromium")

pytestmark = pytest.mark.skipif(not BROWSER, reason="the explorer was not tested: no Chromium")


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND"]
        yield playwright.chromium.launch(executable_path=BROWSER, args=flags)


@pytest.fixture
def visit(browser, tmp_path):
    """Open the explorer with no network, and fail on any error in its script."""
    file, errors = tmp_path / "page.html", []
    file.write_text(
        f'<!doctype html><link rel="stylesheet" href="{STATIC.as_uri()}/explorer.css">'
        f'<script src="{STATIC.as_uri()}/explorer.js"></script><div class="explorer">stand-in</div>'
    )

    def open_page(reduced_motion="reduce", **options):
        page = browser.new_page(offline=True, reduced_motion=reduced_motion, **options)
        page.on("pageerror", lambda error: errors.append(error))
        page.clock.install()
        page.goto(file.as_uri())
        return page

    yield open_page
    for context in browser.contexts:
        context.close()
    assert not errors


def backbone_of(page):
    return cdarn.Backbone([tuple(ends) for ends in page.evaluate("cdarnExplorer.LINKS")])


def exact_autocorrelation(page, **settings):
    correlations = cdarn.CDARN(backbone_of(page), **settings).correlations(20)
    return np.diagonal(correlations, axis1=1, axis2=2).mean(axis=1)


def shown(page, name):
    return page.locator(f"[data-value={name}]").inner_text()


@pytest.mark.parametrize(
    "settings",
    [
        {"q": 0.9, "c": 0.5, "p": 3, "y": 0.25, "coupling": "lcc"},
        {"q": 0.9, "c": 0.5, "p": 3, "y": 0.25, "coupling": "ucc"},
        {"q": 0.8, "c": 0.0, "p": 10, "y": 0.05, "coupling": "ncc"},
        {"q": 0.98, "c": 1.0, "p": 1, "y": 0.7, "coupling": "lcc"},
        {"q": 0.0, "c": 0.3, "p": 2, "y": 0.5, "coupling": "ucc"},
    ],
    ids=lambda settings: "-".join(map(str, settings.values())),
)
def test_density_and_autocorrelation_are_the_librarys(visit, settings):
    page = visit()
    runs = page.evaluate(
        "s => Array.from({length: 30}, (_, seed) => cdarnExplorer.measure(s, seed))", settings
    )
    measured = np.array([[run["density"], *run["autocorrelation"][1:]] for run in runs])
    exact = [settings["y"], *exact_autocorrelation(page, **settings)[1:]]
    error = measured.std(axis=0, ddof=1) / np.sqrt(len(runs))
    assert error.max() < 0.005  # wide error bars would let anything pass
    assert np.all(abs(measured.mean(axis=0) - exact) < 4.5 * error)


def test_diffusion_is_the_librarys(visit):
    page = visit()
    backbone, links = backbone_of(page), page.evaluate("cdarnExplorer.LINKS")
    states = np.random.default_rng(0).random((30, len(links))) < np.linspace(0, 1, 30)[:, None]
    bits = [links.index(sorted(ends)) for ends in backbone.edges]
    path = page.evaluate(
        """snapshots => {
        let amounts = cdarnExplorer.newDrop();
        return snapshots.map(snapshot => amounts = cdarnExplorer.diffuse(amounts, snapshot));
    }""",
        (states @ 2 ** np.array(bits)).tolist(),
    )
    net = cdarn.TemporalNetwork(backbone, states)
    exact = cdarn.diffuse(net, page.evaluate("cdarnExplorer.MU"), start=0)[1:]
    np.testing.assert_allclose(np.array(path)[:, list(backbone.nodes)], exact, atol=1e-8)


def test_what_the_front_page_says_of_equal_c(visit):
    local = cdarn.CDARN(backbone_of(visit()), q=0.9, y=0.25, c=0.3, p=3)
    models = local, local.replace(coupling="ucc"), cdarn.correlations.matched_ucc(local)
    time, equal_c, matched = (cdarn.mean_time(model, 0.5, 8192, rng=0) for model in models)
    assert time - equal_c > 5 * np.hypot(time.stderr, equal_c.stderr)
    assert time / matched == pytest.approx(1, abs=0.03)


def test_the_keyboard_reaches_every_control_and_the_numbers_follow(visit):
    page = visit()
    q, c, p, y, coupling = ["PageDown"], ["End"], ["Home"], ["ArrowRight"] * 15, ["ArrowRight"]
    for keys in q, c, p, y, coupling:
        for key in "Tab", *keys:
            page.keyboard.press(key)
    page.clock.run_for(100)
    settings = {name: float(shown(page, name)) for name in "qcpy"}
    assert settings == {"q": pytest.approx(0.8, abs=0.011), "c": 1, "p": 1, "y": 0.4}
    assert page.locator(":checked").input_value() == "ucc"
    exact = exact_autocorrelation(page, **settings, coupling="ucc")
    assert float(shown(page, "first")) == pytest.approx(exact[1], abs=0.015)
    assert float(shown(page, "density").rstrip("%")) == pytest.approx(40, abs=1)

    step = int(shown(page, "step"))
    for key in "Tab", "Tab", "Enter":
        page.keyboard.press(key)
    assert int(shown(page, "step")) == step + 1
    for key in "Tab", "Space":
        page.keyboard.press(key)
    assert shown(page, "step") == "0"


@pytest.mark.parametrize("preference", ["reduce", "no-preference"])
def test_it_moves_by_itself_unless_the_reader_prefers_not(visit, preference):
    page = visit(preference)

    def moves():
        page.screenshot()  # the page learns that it is in view when it is painted
        before = page.inner_html(".explorer")
        page.clock.run_for(1000)
        return page.inner_html(".explorer") != before

    assert moves() == (preference != "reduce")
    page.click("[name=play]")
    assert moves() == (preference == "reduce")


def test_on_a_phone_it_fits_and_answers_to_touch(visit):
    page = visit(viewport={"width": 320, "height": 640}, has_touch=True)
    assert page.evaluate("document.documentElement.scrollWidth") == 320
    page.tap("label:has([value=ncc])")
    assert page.is_disabled("[name=c]")
    assert shown(page, "another") == "0%"
