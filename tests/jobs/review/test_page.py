import csv
import json
import shutil
import sys
from datetime import datetime

import numpy as np
import pytest
import toy
from browser import is_installed, open_browser, set_size
from commands import wait_for
from footage import film, scenery, write_video
from night import listed
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.select import Select

HOSTILE = "=1+1 #%20'\"<img src=x onerror=document.title=1><!--"
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX names")


@pytest.fixture(scope="module")
def browser():
    if not is_installed():
        pytest.skip("needs Chromium")
    with open_browser() as opened:
        yield opened


@pytest.fixture
def review(browser, scanned, tmp_path):
    """The night's page, from a folder that has been moved away from its recordings."""
    shutil.copytree(scanned.results, tmp_path / "moved")
    set_size(browser, 1280, 800)
    browser.get((tmp_path / "moved" / "index.html").as_uri())
    return browser


def cameras_shown(browser):
    return [label.text.split()[-1] for label in browser.find_elements("css selector", ".event span:first-of-type")]


def text_of(browser, name):
    return browser.find_element("id", name).text


def press(browser, *keys):
    ActionChains(browser).send_keys(*keys).perform()


def played_from(browser, until):
    script = "const p = player.played; return p.length && p.end(0) > arguments[0] && [p.start(0), player.videoWidth]"
    return wait_for(lambda: browser.execute_script(script, until), 30)


def test_it_opens_on_the_events_with_failures_in_sight(review):
    assert cameras_shown(review) == ["garden", "door", "door", "drive", "garden"]
    assert len(review.find_elements("css selector", "#timelines svg")) == 3
    assert "garden/broken.mp4" in text_of(review, "problems")
    wait_for(
        lambda: review.execute_script("return [...document.querySelectorAll('.event img')].every(i => i.naturalWidth)")
    )


def test_filters_for_camera_and_time(review):
    Select(review.find_element("id", "camera")).select_by_value("garden")
    assert cameras_shown(review) == ["garden", "garden"]
    review.find_element("id", "clear").click()
    for name, value in (("from", "2026-03-02T00:00"), ("to", "2026-03-02T00:30")):
        setting = "arguments[0].value = arguments[1]; arguments[0].dispatchEvent(new Event('change', {bubbles: true}))"
        review.execute_script(setting, review.find_element("id", name), value)
    assert cameras_shown(review) == ["door", "drive"]


def test_arrow_keys_go_through_the_events_that_are_shown(review):
    press(review, Keys.RIGHT, Keys.RIGHT, Keys.RIGHT, Keys.LEFT)
    assert text_of(review, "title") == "23:59:38 · door"
    Select(review.find_element("id", "camera")).select_by_value("garden")
    press(review, Keys.RIGHT, Keys.RIGHT, Keys.RIGHT)
    assert text_of(review, "title") == "01:00:05 · garden"
    press(review, Keys.ESCAPE)
    assert not review.find_element("id", "detail").is_displayed()


@pytest.mark.parametrize("place", [1, 3], ids=["copied", "from HEVC"])
def test_an_event_plays_with_sound(review, place):
    review.find_elements("class name", "event")[place].click()
    assert played_from(review, 0.5) == [pytest.approx(0, abs=0.1), 240]
    assert review.execute_script("return player.duration") == pytest.approx({1: 7, 3: 8}[place], abs=0.5)
    assert review.execute_script("return player.webkitAudioDecodedByteCount") > 0
    assert text_of(review, "notice") == ""


def test_it_fits_a_phone(review):
    set_size(review, 360, 700)
    press(review, Keys.RIGHT)
    assert review.execute_script("return document.documentElement.scrollWidth") <= 360
    box = review.execute_script("return player.getBoundingClientRect()")
    assert 0 <= box["top"] < box["bottom"] <= 700


def test_five_thousand_events_load_only_the_pictures_in_sight(page_with):
    rows = [{"start": 9 * n, "end": 9 * n + 3, "thumbnail": f"thumbnails/{n}.jpg"} for n in range(5000)]
    browser = page_with(lambda event: {"events": [event | row for row in rows], "duration": 45000})
    assert text_of(browser, "totals").startswith("5000 events")
    assert browser.execute_script("return document.querySelectorAll('.event').length") == 500
    assert browser.execute_script("return [...document.images].filter(image => image.complete).length") < 500
    for _ in range(9):
        browser.find_element("css selector", "#events .turn:last-child button").click()
    browser.find_element("css selector", ".event:last-child").click()
    press(browser, Keys.LEFT)
    assert text_of(browser, "origin").startswith("4999 of 5000")
    browser.find_element("class name", "event").click()
    press(browser, Keys.LEFT)
    assert text_of(browser, "origin").startswith("4500 of 5000")
    assert browser.find_element("css selector", ".event[aria-current]").is_displayed()


def test_the_hour_that_comes_twice_is_shown_in_order_with_its_zones(browser, cli, set_zone, tmp_path, monkeypatch):
    set_zone("America/New_York")
    toy.use_for_scans(monkeypatch)
    for name, began in (("a", "01:50-04:00"), ("b", "01:10-05:00"), ("c", "02:10-05:00")):
        toy.record(tmp_path / "in" / f"{name}.y4m", datetime.fromisoformat(f"2024-11-03T{began}").timestamp(), {5: 1})
    cli("scan", "in", "-o", "out")
    browser.get((tmp_path / "out" / "index.html").as_uri())

    def times():
        return [label.text[:-5] for label in browser.find_elements("css selector", ".event span:first-of-type")]

    assert times() == ["01:50:05 UTC−4", "01:10:05 UTC−5", "02:10:05"]
    setting = "arguments[0].value = arguments[1]; arguments[0].dispatchEvent(new Event('change', {bubbles: true}))"
    browser.execute_script(setting, browser.find_element("id", "from"), "2024-11-03T02:00")
    assert times() == ["02:10:05"]


def cards(browser, kind="event"):
    return [card.text for card in browser.find_elements("class name", kind)]


def test_a_card_names_its_files_and_a_guessed_time_is_marked(review):
    garden, _, _, drive, _ = cards(review)
    assert "b.mkv" in garden
    assert "guessed" not in garden
    assert "1.ts, 2.ts" in drive
    assert "guessed" in drive


def test_a_gap_between_recordings_stands_at_the_top(review):
    gap = "garden: there is no recording from 2026-03-01 23:59:15 to 2026-03-02 01:00:00"
    assert text_of(review, "problems").startswith(gap)


def test_every_recording_has_a_picture_and_true_advice(review):
    review.find_element("id", "files-title").click()
    pictures = wait_for(lambda: review.find_elements("css selector", "#recordings img"))
    assert len(pictures) == 8
    for picture in pictures:
        review.execute_script("arguments[0].scrollIntoView()", picture)
        wait_for(lambda picture=picture: picture.get_property("naturalWidth"), 30)
    review.find_element("xpath", "//button[contains(., 'drive/0.ts')]").click()
    assert text_of(review, "notice") == "A browser cannot play this recording. Open drive/0.ts in a video player."


@pytest.fixture
def page_with(browser, cli, scanned, tmp_path):
    """Opens the page of one recording, given a function from its event to changes of its report."""

    def opened(changes):
        shutil.copytree(scanned.results / "garden" / "a.mkv_rpca", tmp_path / "out" / "a.mkv_rpca")
        file = tmp_path / "out" / "a.mkv_rpca" / "report.json"
        report = json.loads(file.read_text())
        file.write_text(json.dumps(report | changes(*report["events"])))
        (tmp_path / "in").mkdir()
        cli("scan", "in", "-o", "out")
        set_size(browser, 1280, 800)
        browser.get((tmp_path / "out" / "index.html").as_uri())
        return browser

    return opened


def test_events_sort_by_confidence_length_and_size(page_with):
    facts = [(0.6, 2, 900), (0.9, 1, 500), (0.7, 3, 100)]
    rows = [
        {"start": 10 * place, "end": 10 * place + length, "confidence": confidence, "peak_area": area}
        for place, (confidence, length, area) in enumerate(facts)
    ]
    page = page_with(lambda event: {"events": [event | row for row in rows]})
    for order, seconds in {"confidence": "120", "duration": "201", "size": "012"}.items():
        Select(page.find_element("id", "order")).select_by_value(order)
        assert "".join(card[len("01:00:")] for card in cards(page)) == seconds
    assert "2026-03-02" in cards(page)[0]


def test_possible_events_and_outages_have_their_own_places(page_with, tmp_path):
    outage = {"kind": "covered", "start": 10, "end": 15}
    page = page_with(lambda event: {"events": [], "possible_events": [event], "outages": [outage]})
    assert text_of(page, "totals").startswith("0 events, and 1 possible")
    assert text_of(page, "nothing") == "No event was found in the time that was seen."
    assert "covered or in the dark from 2026-03-02 01:00:10 to 01:00:15" in text_of(page, "problems")
    assert (cards(page), len(cards(page, "possible")), listed(tmp_path / "out")) == ([], 1, [])
    press(page, Keys.RIGHT)
    assert played_from(page, 0.2)


def test_the_axis_shows_years_when_it_spans_them(page_with):
    page = page_with(lambda event: {"duration": 4 * 365 * 86400})
    years = {label.text[-4:] for label in page.find_elements("css selector", ".axis span")}
    assert {"2027", "2028", "2029"} <= years


@pytest.fixture
def batch_page(cli, tmp_path):
    (tmp_path / "in" / HOSTILE).mkdir(parents=True)
    scene = np.repeat(scenery()[None], 100, axis=0)
    write_video(tmp_path / "in" / HOSTILE / "a.mp4", film(scene, [None] * 50 + list(range(30, 80))).frames)
    write_video(tmp_path / "in" / "empty.mp4", film(scene, [None] * 100).frames)
    cli("batch", "in", "-o", "out", "--start", 1)
    return tmp_path / "out" / "index.html"


@posix_only
def test_names_stay_text_in_the_spreadsheets_and_the_page(batch_page):
    rows = list(csv.DictReader((batch_page.parent / "summary.csv").read_text("utf-8-sig").splitlines()))
    assert [(row["clip"], row["events"]) for row in rows] == [(f"'{HOSTILE}/a.mp4", "1"), ("empty.mp4", "0")]
    assert [row["camera"] for row in listed(batch_page.parent)] == [f"'{HOSTILE}"]
    assert "<img src=x" not in batch_page.read_text()


@posix_only
def test_a_batch_plays_its_videos_from_an_event(browser, batch_page):
    browser.get(batch_page.as_uri())
    browser.find_element("class name", "event").click()
    assert text_of(browser, "title").endswith(HOSTILE)
    browser.find_element("xpath", "//button[text()='foreground']").click()
    # The event starts 2 s into the input, and the output 1 s into it.
    assert played_from(browser, 1.2)[0] == pytest.approx(1, abs=0.05)
    assert browser.execute_script("return document.getElementById('preview').naturalWidth") > 0
    assert browser.title == "rpca-app results"
