"""The explorer in a real JupyterLab. Set SCREENSHOT to a path to keep a picture of it."""

import json
import math
import os
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

import owc_core as owc

NOTEBOOK = Path(__file__).parents[2] / "notebooks" / "09_explorer.ipynb"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture
def address(tmp_path):
    shutil.copy(NOTEBOOK, tmp_path)
    token = secrets.token_hex()
    folders = {
        f"JUPYTER_{kind}_DIR": str(tmp_path / kind) for kind in ("CONFIG", "DATA", "RUNTIME")
    }
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        "--LabApp.expose_app_in_browser=True",
        "--LabApp.news_url=None",
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    environment = os.environ | folders | {"JUPYTER_TOKEN": token}
    command = [sys.executable, "-m", "jupyterlab", *options]
    with subprocess.Popen(command, cwd=tmp_path, env=environment) as server:
        try:
            deadline = time.monotonic() + 120
            while not list(tmp_path.glob("RUNTIME/jpserver-*-open.html")):
                assert server.poll() is None
                assert time.monotonic() < deadline
                time.sleep(0.2)
            port = json.loads(next(tmp_path.glob("RUNTIME/jpserver-*.json")).read_text())["port"]
            yield f"http://127.0.0.1:{port}/lab/tree/{NOTEBOOK.name}?token={token}"
        finally:
            server.terminate()


def channel_at(x):
    dx, dy = 0.1 * math.cos(math.pi / 6), 0.05
    return owc.los_channel(owc.paper.LEDS_M, [[x + dx, 0.2 + dy, 0.75], [x - dx, 0.2 - dy, 0.75]])


def ends(result, digits=3):
    return f"{result.lower:.{digits}f} to {result.upper:.{digits}f} nats"


def test_moving_a_slider_gives_the_right_numbers(address):
    expect.set_options(timeout=120_000)
    installed = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=installed, args=QUIET)
        page = browser.new_page(viewport={"width": 1500, "height": 1300})
        page.set_default_timeout(120_000)
        page.goto(address)
        kernel = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel"
        page.wait_for_function(f"{kernel}?.status === 'idle'")
        page.evaluate("window.jupyterapp.commands.execute('notebook:run-all-cells')")

        room, link = (page.locator(".owc-readout").nth(tab) for tab in (0, 1))
        expect(room).to_contain_text(ends(owc.capacity_bounds(channel_at(0.6), 70)))
        picture = page.locator("img.widget-image").first
        before = picture.get_attribute("src")
        page.locator(".owc-x .noUi-handle").press("ArrowRight")
        expect(room).to_contain_text(ends(owc.capacity_bounds(channel_at(0.65), 70)))
        expect(picture).not_to_have_attribute("src", before)
        page.get_by_role("button", name="Add the capacity bracket").click()
        expect(room).to_contain_text(f"Capacity: {owc.capacity(channel_at(0.65), 70).lower:.3f}")
        expect(page.get_by_role("button", name="Add the capacity bracket")).to_be_enabled()
        if path := os.environ.get("SCREENSHOT"):
            page.locator(".jupyter-widget-tab").screenshot(
                path=path, style=".Toastify {display: none}"
            )

        page.locator(".jupyter-widget-tab").get_by_text("Outdoor link").click()
        page.locator(".owc-link-snr .noUi-handle").press("ArrowRight")
        average = owc.ergodic_bounds(owc.FsoLink(), (2, 4), 61, realizations=300, seed=0)
        expect(link).to_contain_text(ends(average.mean, 2))
        expect(page.locator('[data-mime-type="application/vnd.jupyter.stderr"]')).to_have_count(0)
