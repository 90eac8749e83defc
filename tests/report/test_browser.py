"""HTML reports in headless Chromium."""

import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By

from tests.support.helpers import CASES
from tests.support.invoke import invoke

CHROMIUM, DRIVER = shutil.which("chromium") or shutil.which("chromium-browser"), shutil.which("chromedriver")
FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
--disable-component-update --disable-sync"""
MARKUP = "</pre><script>document.title='run'</script><img src=x> &amp; {{ 1 + 1 }}"
NET = """<pnml><net id="n" type="http://www.pnml.org/version-2009/grammar/ptnet"><page id="g">
<place id="p"/><transition id="&lt;i&gt;t"><name><text>{}</text></name></transition>
<arc id="a" source="p" target="&lt;i&gt;t"/></page></net></pnml>"""
LABEL = '</text><img src="x"/>'
pytestmark = pytest.mark.skipif(not (CHROMIUM and DRIVER) and not os.environ.get("CI"), reason="needs Chromium")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    (models := folder / "models" / "a #b?").mkdir(parents=True)
    tug = (CASES / "faults" / "one_tug.cspec").read_text(encoding="utf-8")
    (models / "tug.cspec").write_text(f"# {MARKUP}\n{tug}", encoding="utf-8")
    (models.parent / "<b>broken.cspec").write_text(f"model broken\n{MARKUP}", encoding="utf-8")
    (models.parent / "net.pnml").write_text(NET.format(LABEL.replace("<", "&lt;")), encoding="utf-8")
    invoke("report", models.parent, "-o", folder / "out", "--effort", "quick", status=1)
    return folder / "out"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    options = webdriver.ChromeOptions()
    options.binary_location = CHROMIUM
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in (*FLAGS.split(), f"--user-data-dir={tmp_path_factory.mktemp('profile')}", *["--no-sandbox"] * as_root):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as driver:
        yield driver


def visit(browser, page, width=1440):
    metrics = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    browser.get(page.as_uri())


def all_of(browser, selector):
    return browser.find_elements(By.CSS_SELECTOR, selector)


def texts(browser, selector):
    return browser.execute_script(
        "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)", selector
    )


# One test, so that a parallel run starts one browser.
@pytest.mark.slow
def test_the_pages(browser, site):
    for page in site.rglob("*.html"):
        stands_alone_and_fits(browser, page)
    visit(browser, site / "index.html")
    assert texts(browser, ".models .path") == ["<b>broken.cspec", "a #b?/tug.cspec", "net.pnml"]
    browser.find_element(By.LINK_TEXT, "one_tug").click()
    assert texts(browser, "header p")[1].startswith(MARKUP)
    the_graph_leads_to_the_finding_and_that_to_the_source(browser)
    the_views_stand_side_by_side(browser, site / "a #b?" / "tug.html")
    visit(browser, site / "net.html")
    assert texts(browser, ".acig .error text") == [LABEL, "unreachable-cluster"]
    browser.find_element(By.LINK_TEXT, "All models").click()
    assert browser.title == "Models"


def stands_alone_and_fits(browser, page):
    visit(browser, page, width=360)
    assert browser.title != "run"
    assert not all_of(browser, "script, img, iframe, object, [src], [onload], [href^=http]")
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert browser.get_log("browser") == []
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 360
    ids = browser.execute_script("return [...document.querySelectorAll('[id]')].map(e => e.id)")
    links = browser.execute_script("return [...document.querySelectorAll('a[href^=\"#\"]')].map(e => e.hash.slice(1))")
    assert len(ids) == len(set(ids))
    assert set(links) <= set(ids)


def the_graph_leads_to_the_finding_and_that_to_the_source(browser):
    dashes = {path.value_of_css_property("stroke-dasharray") for path in all_of(browser, ".acig .edge path")}
    assert "none" in dashes
    assert len(dashes) == 2
    assert sorted(texts(browser, ".acig .error text")) == ["berth", "deberth", "order-dependent", "order-dependent"]
    shapes = all_of(browser, ".acig .node :is(ellipse, polygon)")
    assert len({shape.value_of_css_property("fill") for shape in shapes}) == 2
    all_of(browser, ".acig .error text")[0].click()
    assert texts(browser, ".finding:target .orders th")[1:3] == ["berth first", "deberth first"]
    all_of(browser, ".finding:target a")[0].click()
    assert texts(browser, ".listing > :target")[0].startswith("cluster berth when")


def the_views_stand_side_by_side(browser, page):
    visit(browser, page)
    places = [view.rect for view in all_of(browser, ".views .listing")]
    assert (len({one["x"] for one in places}), len({one["y"] for one in places})) == (4, 1)
    assert any("`" not in step and "while to if" in step for step in texts(browser, "#view-event ol > li"))
    all_of(browser, "#show-cs")[0].click()
    assert [view.is_displayed() for view in all_of(browser, ".views article")] == [False, True, True, True]
    visit(browser, page, width=360)
    assert len({view.rect["x"] for view in all_of(browser, ".views .listing") if view.is_displayed()}) == 1
