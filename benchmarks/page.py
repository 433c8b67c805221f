"""From moving a slider to the painted plot, in Chromium, for each model in the catalogue."""

import statistics
import sys
from pathlib import Path

from measuring import heading, machine, row

import denguekit as dk

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from browsing import browsing, serving

MOVE_EACH_SLIDER = """async () => {
  const plots = document.querySelector("#run > .panel > .content"), times = [];
  for (const slider of [...document.querySelectorAll("#sliders input")].slice(0, 12)) {
    for (const step of [10, -10]) {
      const watch = (done) => new MutationObserver(done).observe(plots, { childList: true });
      const drawn = new Promise(watch);
      const began = performance.now();
      slider.value = Number(slider.value) + step;
      slider.dispatchEvent(new Event("input"));
      await drawn;
      await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
      if (plots.querySelector("polyline")) times.push(performance.now() - began);
    }
  }
  return times;
}"""

if __name__ == "__main__":
    print(machine())
    heading("model", "moves", "median, ms", "slowest, ms")
    with serving() as (_, address), browsing() as browser:
        page = browser.new_page()
        page.goto(address)
        for name in dk.models():
            page.select_option("#catalogue", name)
            page.wait_for_selector("#analysis:not(.stale) figure", timeout=120_000)
            page.wait_for_selector("#run > .panel:not(.stale) svg")
            times = page.evaluate(MOVE_EACH_SLIDER)
            row(name, len(times), f"{statistics.median(times):.0f}", f"{max(times):.0f}")
