import numpy as np

from owc_core.explorer.link import link_tab
from owc_core.explorer.room import room_tab
from tests.benchmarks.timing import timed


def measure():
    room, link = room_tab("nat"), link_tab("nat")
    for work, tab, name in [
        ("moving the receiver", room, "x"),
        ("turning it, which also renews the map", room, "turn"),
        ("the outdoor tab", link, "rytov"),
    ]:
        control = tab.controls[name]
        values = control.value + control.step * np.arange(1, 10)
        seconds = [timed(lambda c=control, v=v: setattr(c, "value", v), 1)[0] for v in values]
        yield f"explorer redraw: {work}", f"{np.median(seconds):.2f} s", "about 0.3 s"
