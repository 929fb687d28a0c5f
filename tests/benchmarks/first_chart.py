"""The wait for a first chart: python -m tests.benchmarks.first_chart"""

import asyncio
import tempfile
import time

from playwright.sync_api import sync_playwright

from onestep.models import FAMILIES
from tests.benchmarks.visitor import visitor
from tests.browser.driving import CHROMIUM_FLAGS, dashboard, find_chromium

EXPLORE = ("", "ks_tests", "parameter_error", "p_values")


def cold_start(folder, browser):
    """Seconds from the command to a listening server, and to a chart on the screen."""
    tab = browser.new_context().new_page()
    start = time.perf_counter()
    with dashboard(folder) as (url, _):
        listening = time.perf_counter() - start
        tab.goto(url, wait_until="commit")
        tab.wait_for_selector(".js-plotly-plot .main-svg")
        drawn = time.perf_counter() - start
        tab.context.close()
    return listening, drawn


async def after_a_slider(url):
    for name in FAMILIES:
        waits = []
        for page in EXPLORE:
            async with visitor(url) as one:
                await one.open(page, f"model={name}&n=500")
                waits.append((await one.slide("Rows n", "1000")).first_chart)
        print(f"{name:18}", *(f"{wait:.2f}" for wait in waits))


def main():
    with tempfile.TemporaryDirectory() as folder:
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(
                executable_path=find_chromium(), args=CHROMIUM_FLAGS
            )
            listening, drawn = sorted(cold_start(folder, browser) for _ in range(5))[2]
        print(f"cold start, median of 5: listening at {listening:.1f} s, chart at {drawn:.1f} s")
        print("seconds from a slider's move until the first chart is sent, on each Explore page:")
        with dashboard(folder) as (url, _):
            asyncio.run(after_a_slider(url))


if __name__ == "__main__":
    main()
