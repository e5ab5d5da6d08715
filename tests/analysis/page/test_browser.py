"""The page in real Chromium."""

import shutil

import pytest

from nolt.analysis.page import write_page
from tests.analysis.made_up import level, write_run
from tests.analysis.page.kit import figures_of, observe, write_csv

playwright = pytest.importorskip("playwright.sync_api", reason="needs Playwright: pip install playwright")
expect = playwright.expect

QUIET = ("disable-gpu", "disable-quic", "no-first-run", "disable-background-networking")
QUIET += ("disable-component-update", "disable-sync")
MARKUP = "</script><!--<img src=x onerror=document.title=1>{{ 1 + 1 }}&amp;\"'\u2028é"


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        pytest.skip("needs Chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=[f"--{flag}" for flag in QUIET])


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    folder, weights = tmp_path_factory.mktemp("sweep"), lambda trial, step: (1, 2, 3, 4, step)
    runs = [
        observe(write_run(folder / "a", level([1000, 1100, 1500]), miss=2, weights=weights)),
        observe(write_run(folder / "b", level([500, 550, 750]), "random")),
        observe(write_run(folder / "c", level([30, 30]), "linear", "lfr")),
    ]
    return write_page(runs, folder / "report.html")


@pytest.fixture
def show(browser):
    """Opens a file offline. Afterwards there must have been no error and no request for anything else."""
    faults, pages = [], []

    def open_page(path, **options):
        page = browser.new_page(offline=True, **options)
        pages.append(page)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", lambda request: request.url == path.as_uri() or faults.append(request.url))
        page.goto(path.as_uri())
        page.faults = faults
        return page

    yield open_page
    for page in pages:
        page.close()
    assert not faults


def test_values_by_pointer_and_keyboard(show, sweep):
    panel = show(sweep).locator("#view-1 [data-panel=reward]")
    plot, tip = panel.locator(".plot"), panel.locator(".tip")
    expect(panel.locator(".line")).to_have_count(2)
    expect(panel.locator(".band")).to_have_count(2)
    plot.hover(position={"x": plot.bounding_box()["width"] - 15, "y": 100})
    expect(tip).to_have_text("After 10 probesNOL-HTR1,200214 to 2,186Random600107 to 1,093")
    plot.press("ArrowLeft")
    expect(tip).to_contain_text("After 9 probesNOL-HTR1,080")
    panel.get_by_role("button", name="Random").click()
    expect(panel.locator(".line")).to_have_count(1)
    panel.get_by_label("Show", exact=False).first.select_option("Yield of a probe")
    expect(panel.locator(".line")).to_have_count(2)
    plot.press("Home")
    expect(tip).to_contain_text("After 1 probeNOL-HTR120")


def test_the_graph_grows_under_the_slider(show, sweep):
    panel = show(sweep).locator("#view-1 [data-panel=growth]")
    ink = "c => c.getContext('2d').getImageData(0, 0, c.width, c.height).data.filter(Boolean).length"
    inks = []
    for step, counts in enumerate(["2 nodes, 1 edge", "4 nodes, 3 edges", "5 nodes, 5 edges"]):
        panel.get_by_role("slider", name="Probes made").fill(str(step))
        expect(panel.locator("output")).to_contain_text(counts)
        inks.append(panel.locator("canvas").evaluate(ink))
    assert 0 < inks[0] < inks[1] < inks[2]
    panel.get_by_role("slider").fill("0")
    panel.get_by_role("button", name="Play").click()
    expect(panel.locator("output")).to_contain_text("After 2 probes")


def test_one_view_at_a_time_and_none_too_wide(show, sweep):
    page = show(sweep, viewport={"width": 320, "height": 700}, color_scheme="dark")
    expect(page.locator("#view-1 .line").first).to_be_attached()
    assert page.evaluate("document.documentElement.scrollWidth") <= 320
    expect(page.locator("#view-2")).to_be_hidden()
    page.get_by_role("link", name="LFR").click()
    expect(page.locator("#view-1")).to_be_hidden()
    expect(page.locator("#view-2 [data-panel=reward] .line")).to_have_count(1)
    page.locator("#picker").select_option("view-1")
    expect(page.locator("#view-2")).to_be_hidden()


def test_users_text_stays_text(show, tmp_path):
    name = MARKUP + "W" * 200
    run = observe(write_run(tmp_path / "a", [[2, 1]], name, name), ids=[f"{MARKUP}{n}" for n in range(5)])
    write_csv(run.path / "weights.csv", "trial,step,<b>bold</b>", [(0, 1, 1), (0, 2, 1)])
    page = show(write_page([run], tmp_path / "report.html"), viewport={"width": 375, "height": 700})
    assert page.locator("h1").text_content() == name
    assert page.locator("[data-panel=reward] .legend button").text_content() == name
    expect(page.locator("[data-panel=values] .legend button")).to_have_text("<b>bold</b>")
    page.get_by_role("slider").fill("2")
    graph = figures_of((tmp_path / "report.html").read_text(encoding="utf-8"), "growth")[0]
    box = page.locator("canvas").bounding_box()
    place = {
        axis: 12 + graph[axis][4] / 1000 * (box[side] - 24)
        for axis, side in (("x", "width"), ("y", "height"))
    }
    page.locator("canvas").hover(position=place)
    assert page.locator("[data-panel=growth] .tip strong").text_content() == f"{MARKUP}4"
    assert page.locator("img, .legend b").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_the_policy_refuses_a_script_that_is_not_the_pages_own(show, sweep, tmp_path):
    path = tmp_path / "changed.html"
    path.write_bytes(
        sweep.read_bytes().replace(b"<footer>", b"<script>document.title='ran'</script><footer>")
    )
    page = show(path)
    expect(page.locator("#view-2")).to_be_hidden()
    assert page.title() != "ran"
    assert "Content Security Policy" in page.faults.pop()


def test_verdicts_and_tables_need_no_script(show, sweep):
    page = show(sweep, java_script_enabled=False)
    assert "NOL-HTR wins" in page.locator("#verdict").text_content()
    assert page.locator("#view-1 tbody tr").count() == 2
    assert page.locator("#view-2").is_visible()
