import os
import shutil
from pathlib import Path

import pytest

from big2prism._drawing import film, page
from drawing.reading import CHOICES, ENDLESS, HOSTILE, HOSTILE_MODEL, ROOMS, SENSORS, needs_graphviz

webdriver = pytest.importorskip("selenium.webdriver")
ui = pytest.importorskip("selenium.webdriver.support.ui")

pytestmark = needs_graphviz

FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
    --disable-component-update --disable-sync --window-size=1400,1000""".split()


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not chromium or not driver:
        pytest.skip("Chromium and its driver are not on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in [*FLAGS, f"--user-data-dir={tmp_path_factory.mktemp('profile')}", *["--no-sandbox"] * as_root]:
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


class Page:
    def __init__(self, browser):
        self.browser = browser

    def all(self, selector):
        return self.browser.find_elements("css selector", selector)

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map(e => e.innerText ?? e.textContent)"
        return [" ".join(text.split()) for text in self.browser.execute_script(script, selector)]

    def reach(self, state):
        ui.WebDriverWait(self.browser, 20, 0.02).until(lambda _: self.texts("#title") == [f"State {state}"])

    def click(self, selector, text, state):
        next(element for element in self.all(selector) if text in element.text).click()
        self.reach(state)

    def go(self, state):
        self.all("#number")[0].send_keys(f"{state}\n")
        self.reach(state)


@pytest.fixture
def open_page(cli, browser):
    def make(text, *flags, name="m"):
        Path(f"{name}.big").write_text(text, "utf-8")
        assert cli("draw", f"{name}.big", "--html", "page.html", *flags).code == 0
        browser.get(Path("page.html").resolve().as_uri())
        Page(browser).reach(0)
        return Page(browser)

    yield make
    assert browser.get_log("browser") == []
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0


def test_clicking_a_transition_shows_the_next_state_and_the_rule(open_page):
    shown = open_page(SENSORS)
    assert shown.texts("#extent") == ["DTMC, 4 states"] and not shown.all("#bound")
    assert shown.texts("#rules .heading text") == ["fail", "recover"]
    assert shown.texts("#initial text").count("Up") == 3
    assert shown.texts(".move") == ["→ 1 fail × 3 probability 1"]
    assert not shown.all("#fired")[0].is_displayed()
    shown.click(".move", "fail", 1)
    assert shown.texts("#state .new text") == ["Down"]
    shown.click(".move", "fail", 2)
    assert sorted(shown.texts("#state text")) == ["0", "Down", "Down", "Station", "Up"]
    assert shown.texts("#state .new text") == ["Down"]
    assert shown.texts("#step") == ["Fired: fail from state 1, probability 0.5"]
    assert shown.texts("#applied .heading text") == ["fail"] and shown.all("#applied svg")[0].is_displayed()
    assert shown.texts(".move") == ["→ 1 recover × 2 probability 0.8", "→ 3 fail probability 0.2"]
    shown.click(".move", "recover", 1)
    assert shown.texts("#applied .heading text") == ["recover"]
    assert shown.texts("#trace button") == ["0", "1", "2", "1"]
    shown.click("#back", "", 2)
    shown.click("#trace button", "1", 1)
    shown.click("#overview .state", "all_down", 3)
    assert shown.texts(".label") == ["all_down"] and shown.texts("#overview .current text") == ["3", "all_down"]
    shown.click("#restart", "", 0)
    assert not shown.all("#back")[0].is_enabled()


def test_what_has_gone_is_faint_and_the_rest_stays(open_page):
    shown = open_page(ROOMS)

    def places():
        return {(box.text, box.rect["x"], box.rect["y"]) for box in shown.all("#state g:not(.new, .gone) > text")}

    before = places()
    shown.all(".move")[0].click()
    assert shown.texts("#state .new text") == shown.texts("#state .gone text") != []
    assert len(before - places()) == 1 and places() < before


def test_pointing_at_a_link_lights_up_its_branches(open_page):
    shown = open_page(SENSORS)
    webdriver.ActionChains(shown.browser).move_to_element(shown.all("#state .port")[0]).perform()
    assert len(shown.all(".edge.lit")) == len(shown.all("#state .edge")) == 3


def test_actions_and_deadlocks(open_page):
    shown = open_page(CHOICES)
    assert shown.texts("#moves h3") == ["action play", "action wait"]
    (win,) = [text for text in shown.texts(".move") if "win probability 1/3" in text]
    shown.click(".move", "win", win.split()[1])
    assert shown.texts(".label") == ["deadlock", "won"] and not shown.all(".move")


def test_the_optimal_action_and_the_value(open_page, cli):
    shown = open_page(CHOICES, "--prop", 'Pmax=? [ F "won" ]')
    assert shown.texts("#moves h3") == ["action playoptimal", "action wait"] and shown.texts("#value") == ["0.333333"]
    (win,) = [text for text in shown.texts(".move") if "win" in text]
    shown.click(".move", "win", win.split()[1])
    assert shown.texts("#value") == ["1"]
    assert open_page(CHOICES, "--prop", 'Pmin=? [ F "won" ]').texts("#moves h3")[1] == "action waitoptimal"
    assert cli("draw", "m.big", "--prop", 'Pmin=? [ F "won" ]').code == 2


def test_an_infinite_model_is_shown_in_part(open_page, monkeypatch):
    monkeypatch.setattr(page, "DEFAULT_STATES", 30)
    shown = open_page(ENDLESS)
    assert "only the first 30 of at least" in shown.texts("#extent")[0] and shown.all("#bound")[0].is_displayed()
    shown.go(29)
    assert "29 ×" in shown.texts("#state text")
    assert shown.texts(".move:disabled") == ["→ 30 grow rate 2.5 this state is not on the page"]


def test_large_states_lower_the_bound_unless_one_is_asked_for(open_page, monkeypatch):
    monkeypatch.setattr(film, "_MOST_SHOWN", 1)
    assert "only the first 1 of 4 states" in open_page(SENSORS).texts("#extent")[0]
    assert "only the first 3 of at least 4 states" in open_page(SENSORS, "--states", "3").texts("#extent")[0]


def test_hostile_text_stays_text(open_page):
    name = "<img src=x>&amp;" if os.name == "posix" else "m"
    shown = open_page(HOSTILE_MODEL, name=name)
    assert shown.texts("h1") == [name]
    assert f'S("{HOSTILE}\\")' in shown.texts("#state text")
    assert shown.texts(".label") == [f"p_{HOSTILE}\\"]
    shown.click(".move", "onerror", 1)
    assert HOSTILE in shown.texts("#step")[0]
    assert not shown.all("img") and len(shown.all("script")) == 2


def test_without_graphviz_the_stepper_shows_terms(open_page, no_graphviz):
    shown = open_page(SENSORS)
    shown.click(".move", "fail", 1)
    assert shown.texts("#term")[0].count("Down") == 1 and not shown.all("svg")
    assert shown.texts("#applied pre") == ["fail = Station{x} | Up{x} -[w_f]-> Station{x} | Down"]


def test_a_picture_that_was_shrunk_grows_when_clicked(open_page):
    wide = "atomic fun ctrl S(x) = 0; big start = " + " | ".join(f"S({10**12 + n})" for n in range(300))
    (picture,) = open_page(ENDLESS.replace("big start = A", wide)).all("#state svg")
    fitted = picture.rect["width"]
    picture.click()
    assert picture.rect["width"] > 1.2 * fitted
