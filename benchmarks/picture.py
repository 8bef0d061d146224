"""Makes the README's pictures from the demo's model and drives: drive.gif and report.png.

Run as `make picture`, which installs Chromium and the extra `browser`.
"""

import argparse
import io
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

from stl_predictor.cli import demo
from stl_predictor.cli.story import Story, find_story
from stl_predictor.evaluation import Evaluation, evaluate
from stl_predictor.evaluation.outcomes import Outcome
from stl_predictor.evaluation.report import write_report
from stl_predictor.evaluation.report.events import prediction_at
from stl_predictor.evaluation.report.from_above import view_of
from stl_predictor.evaluation.report.page import templates
from stl_predictor.model.labels import CROSSING
from stl_predictor.signals.stamps import SECOND

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
REPORT_WIDTH, REPORT_COLOURS = 1100, 256
EXCERPT = """
nav, footer, details, #signals, #misjudged, #scores .grid > :nth-child(n + 3), #scores figcaption,
#scores h2, .statement ~ .statement ~ .statement,
#model > p, #gallery > :not(h2, .key, h3:last-of-type, h3:last-of-type + .grid) {
  display: none
}
h2 { margin: 1.3rem 0 0.5rem }
"""

FRAME_WIDTH, FRAME_COLOURS, LARGEST_ANIMATION = 720, 128, 1_000_000
FRAME_TIME, BEFORE, AFTER = SECOND // 10, 2 * SECOND, 3 * SECOND
SENTENCE_TIME = SECOND
"""The numbers in a sentence would flicker if it were renewed with every frame."""
READING_TIME = 5 * SECOND // 2
"""The animation pauses for this long where the alarm goes on."""
FRAME = """
{% from "view.html" import from_above %}
<style>
{% include "style.css" %}
body { padding: 0; background: white }
.view { border-radius: 0 }
p { display: grid; grid-template-columns: 6rem 1fr; gap: 0.8rem; align-items: center;
    height: 4.8rem; margin: 0; padding: 0 0.8rem; line-height: 1.35 }
.tag { padding: 0.4rem 0; font-size: 1rem; text-align: center }
</style>
{{ from_above(view, "") }}
<p><span class="tag {{ said.name }}">{{ said.name }}</span> <span>{{ said.explanation }}</span></p>
"""


def screenshot(tab: Page) -> Image.Image:
    return Image.open(io.BytesIO(tab.screenshot(full_page=True))).convert("RGB")


def write_excerpt(tab: Page, evaluation: Evaluation, path: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder, "report.html")
        write_report(evaluation, page)
        tab.set_viewport_size({"width": REPORT_WIDTH, "height": 100})
        tab.goto(page.as_uri())
        tab.add_style_tag(content=EXCERPT)
        image = screenshot(tab).quantize(REPORT_COLOURS, Image.Quantize.MAXCOVERAGE)
    image.save(path, optimize=True)


def frames(outcome: Outcome, story: Story) -> Iterator[tuple[str, int]]:
    """Each frame as a page, and for how many nanoseconds it shows."""
    template, period = templates().from_string(FRAME), outcome.model.period
    first, last = story.crossing - BEFORE // period, story.across + AFTER // period
    said_at, said = first, prediction_at(outcome, first)
    for step in range(first, last, FRAME_TIME // period):
        has_changed = outcome.labels[step] != said.label
        if has_changed or (step - said_at) * period >= SENTENCE_TIME:
            said_at, said = step, prediction_at(outcome, step)
        view = view_of(outcome.episode, step, period, framed_at=story.crossing)
        is_new_alarm = has_changed and said.label == CROSSING
        yield template.render(view=view, said=said), READING_TIME if is_new_alarm else FRAME_TIME


def write_animation(tab: Page, outcome: Outcome, story: Story, path: Path) -> None:
    tab.set_viewport_size({"width": FRAME_WIDTH, "height": 100})
    images, milliseconds = [], []
    for page, duration in frames(outcome, story):
        tab.set_content(page)
        images.append(screenshot(tab))
        milliseconds.append(1000 * duration // SECOND)
    # With one palette for all, a frame need only hold what has changed.
    width, height = images[0].size
    strip = Image.new("RGB", (width, height * len(images)))
    for index, image in enumerate(images):
        strip.paste(image, (0, index * height))
    palette = strip.quantize(FRAME_COLOURS, Image.Quantize.FASTOCTREE)
    first, *rest = (image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images)
    first.save(path, save_all=True, append_images=rest, duration=milliseconds, loop=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="DIR")
    folder = parser.parse_args().folder
    animation, excerpt = folder / "drive.gif", folder / "report.png"
    unseen = demo.town_drives(demo.UNSEEN_SEED)
    story, evaluation = find_story(unseen), evaluate(demo.learn(), unseen)
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        write_animation(browser.new_page(), evaluation.outcomes[story.drive], story, animation)
        write_excerpt(browser.new_page(), evaluation, excerpt)
    for path in (animation, excerpt):
        print(f"Wrote {path}: {path.stat().st_size // 1000} kB")
    if animation.stat().st_size > LARGEST_ANIMATION:
        raise SystemExit(f"{animation} is too large for the top of a README")


if __name__ == "__main__":
    main()
