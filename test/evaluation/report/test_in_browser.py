import shutil

import pytest

from evaluation import reports
from stl_predictor.evaluation.report import write_report

pytestmark = pytest.mark.slow

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
EVALUATIONS = {
    "staged": lambda: reports.random_evaluation("staged"),
    "sliding": lambda: reports.random_evaluation("sliding"),
    "rules": lambda: reports.random_evaluation("rules"),
    "sliding rules": reports.walk_evaluation,
    "sliding formula": lambda: reports.walk_evaluation(reports.level_formula()),
    "awkward": reports.awkward_evaluation,
    "awkward rules": lambda: reports.awkward_evaluation(with_rules=True),
}


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture(scope="module")
def addresses(tmp_path_factory):
    paths = {name: tmp_path_factory.mktemp(name) / "report.html" for name in EVALUATIONS}
    for name, path in paths.items():
        write_report(EVALUATIONS[name](), path)
    return {name: path.as_uri() for name, path in paths.items()}


@pytest.fixture
def tab(browser):
    with browser.new_context(offline=True) as context:
        yield context.new_page()


def unfold(tab):
    tab.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")


@pytest.mark.parametrize("width", [320, 768, 1400])
@pytest.mark.parametrize("name", EVALUATIONS)
def test_it_fits_the_window_and_loads_nothing_else(tab, addresses, name, width):
    requests, complaints = [], []
    tab.on("request", lambda request: requests.append(request.url))
    tab.on("console", lambda message: complaints.append(message.text))
    tab.set_viewport_size({"width": width, "height": 800})
    tab.goto(addresses[name])
    unfold(tab)
    assert tab.evaluate("document.documentElement.scrollWidth") <= width
    sizes = tab.evaluate(
        """Promise.all([...document.images].map(
            image => image.decode().then(() => [image.naturalWidth, image.width])))"""
    )
    assert len(sizes) >= 3
    assert all(natural >= shown >= 260 for natural, shown in sizes)
    assert [url for url in requests if not url.startswith("data:")] == [addresses[name]]
    assert not complaints


def test_names_stay_text(tab, addresses):
    tab.goto(addresses["awkward"])
    unfold(tab)
    shown = tab.inner_text("body")
    for name in (reports.AWKWARD_BAG, reports.AWKWARD_CHANNEL, reports.AWKWARD_UNIT):
        assert name in shown
    assert tab.locator("script, #injected").count() == 0
    assert tab.title() == "Evaluation of the staged model"


def test_a_reader_reaches_the_first_stages_trees_by_clicking(tab, addresses):
    tab.goto(addresses["staged"])
    tab.get_by_role("link", name="Trees and formulas").click()
    assert tab.evaluate("window.scrollY") > 0
    stage = tab.locator(".stage").first
    assert not stage.locator(".tree").first.is_visible()
    stage.locator("summary").first.click()
    assert stage.locator(".tree").first.is_visible()


def test_a_view_from_above_has_ego_the_lead_the_crosswalk_and_the_pedestrian_in_order(
    tab, addresses
):
    tab.goto(addresses["sliding rules"])
    view = tab.get_by_role("img", name="The timely alarm")
    frame = view.bounding_box()
    parts = (".ego", ".lead", ".stop-line", ".crosswalk", ".pedestrian")
    boxes = [view.locator(part).bounding_box() for part in parts]
    ego, lead, stop_line, crosswalk, pedestrian = (b["x"] + b["width"] / 2 for b in boxes)
    assert frame["x"] < ego < lead < stop_line < crosswalk < frame["x"] + frame["width"]
    assert pedestrian == pytest.approx(crosswalk, abs=1)
