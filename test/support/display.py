"""A display that is fed a fixed set of messages, and a browser to look at it."""

import os
import shutil
import time
from contextlib import contextmanager
from math import cos, sin

import pytest
from selenium import webdriver
from selenium.webdriver.chrome.service import Service

from alks_stack.core.config import Config
from alks_stack.core.types.assist import AebsStatus, BsisStatus
from alks_stack.core.types.hmi import Hmi
from alks_stack.core.types.objects import ObjectClass
from alks_stack.core.types.road import Lane, LaneKind, Lanes, Marking
from alks_stack.core.types.system import OddStatus
from alks_stack.core.types.world import EgoState, Track, WorldModel
from alks_stack.runtime.display.panel import Panel

RADIUS = 500.0


def on_curve(s, d=0.0):
    turn = s / RADIUS
    return (RADIUS - d) * sin(turn), RADIUS - (RADIUS - d) * cos(turn), turn


def motorway():
    """The middle lane of a left-hand curve, 40 m along it, among traffic."""
    s = tuple(float(s) for s in range(0, 250, 5))
    x, y, heading = zip(*map(on_curve, s), strict=True)
    section = (
        Lane(1, LaneKind.DRIVING, 5.25, 1.75, left_marking=Marking.SOLID),
        Lane(0, LaneKind.DRIVING, 1.75, -1.75),
        Lane(-1, LaneKind.DRIVING, -1.75, -5.25, right_marking=Marking.SOLID),
        Lane(-2, LaneKind.SHOULDER, -5.25, -8.0, Marking.SOLID, Marking.NONE),
    )
    constants = [(value,) * len(s) for value in (1 / RADIUS, 3.5, 80 / 3.6)]
    tracks = (
        Track(1, ObjectClass.CAR, *on_curve(74), 4.6, 1.85, 1.5),
        Track(2, ObjectClass.TRUCK, *on_curve(60, -3.5), 11.0, 2.5, 3.6),
        Track(3, ObjectClass.CAR, *on_curve(48, 3.5), 4.4, 1.8, 1.45),
        Track(4, ObjectClass.MOTORCYCLE, *on_curve(90, 3.5), 2.2, 0.8, 1.4),
    )
    lanes = Lanes(s, x, y, heading, *constants, section, 1.0)
    return WorldModel(0.0, EgoState(*on_curve(40), 16.1), lanes, tracks, *[100.0] * 5)


def all_is_well(*changed):
    odd = OddStatus(0.0, speed_limit=80 / 3.6)
    usual = (Hmi(0.0), AebsStatus(0.0), BsisStatus(0.0), odd, motorway())
    return {type(message): message for message in (*usual, *changed)}


class FedPanel(Panel):
    """Hears `messages` anew just before it is asked, so that a busy machine makes none stale."""

    def __init__(self, *, simulated=False):
        super().__init__(Config(), simulated=simulated)
        self.messages = all_is_well()

    def state(self, now):
        for message in list(self.messages.values()):
            self.receive(now, message._replace(stamp=time.monotonic()))
        return super().state(now)


@contextmanager
def chromium():
    binary, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (binary and driver):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("no chromium on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    for flag in f"{flags} disable-component-update disable-sync window-size=1280,800".split():
        options.add_argument(f"--{flag}")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    with webdriver.Chrome(options, Service(driver)) as browser:
        yield browser


def texts(browser, selector):
    return [each.text for each in browser.find_elements("css selector", selector)]
