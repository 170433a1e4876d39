"""checks.py BUILD FOLDER: what a panel of headless Weston gets from `replay --present`."""
import json
import os
import signal
import sys
from contextlib import contextmanager
from pathlib import Path

from lab import Turntable, enter, expect, lavapipe, run, run_checks, serve, wait_for
from PIL import Image

HERE = Path(__file__).resolve().parent
BUILD, OUT = map(Path, sys.argv[1:])
LAST_FRAME = "24"

# Wayland counts anticlockwise, and Vulkan clockwise.
PANELS = {"rotate-90": "270", "rotate-270": "90", "rotate-180": "180", "normal": "0", "flipped": "mirror",
          "flipped-rotate-90": "mirror-270", "flipped-rotate-180": "mirror-180", "flipped-rotate-270": "mirror-90"}


@contextmanager
def weston(panel, upright=(96, 64)):
    width, height = upright[::-1] if panel.endswith(("90", "270")) else upright
    server = serve("weston", "weston", "--backend=headless-backend.so", "--use-pixman", f"--width={width}",
                   f"--height={height}", f"--transform={panel}", f"--config={HERE / 'weston.ini'}", "--debug",
                   "--socket=wayland-5")
    try:
        wait_for("Weston", Path("wayland-5").exists, 30)
        yield
    finally:
        server.terminate()
        server.wait(30)


def picture(path):
    with Image.open(path) as image:
        return image.convert("RGB")


def turned_screenshot(transform):
    Turntable("replay", "trace.ttr", "--transform", transform, "--screenshots", LAST_FRAME).ends(0)
    expected = picture(f"frame-{LAST_FRAME}.png")
    expect(len(expected.getcolors(1 << 24)) > 100, "the frame shows next to nothing")
    return expected


def panel_picture():
    run("weston-screenshooter")
    path, = Path().glob("wayland-screenshot*.png")
    taken = picture(path)
    path.rename("panel.png")
    return taken


def expect_on_panel(is_right, *options):
    """Weston covers the panel until its desktop has started, so it is asked more than once."""
    replay = Turntable("replay", "trace.ttr", "--present", "--validate", "--hold", "60", *options)
    said = ""
    while "holding frame" not in said and replay.process.poll() is None:
        said += replay.process.stdout.readline()
    expect("holding frame" in said and "validation" not in said and "copied" not in said, said)
    wait_for(f"the picture with {options} in {OUT}/work/panel.png", lambda: is_right(panel_picture()), 10)
    replay.signal(signal.SIGTERM).ends(-signal.SIGTERM)


def is_equal_to(expected):
    return lambda taken: taken.size == expected.size and taken.tobytes() == expected.tobytes()


def each_panel_gets_the_turned_frame_pixel_for_pixel():
    for panel, transform in PANELS.items():
        with weston(panel):
            expect_on_panel(is_equal_to(turned_screenshot(transform)))


def the_compositor_turns_an_upright_frame():
    upright = turned_screenshot("0")
    for panel, degrees_anticlockwise in (("rotate-90", 90), ("rotate-270", 270)):
        with weston(panel):
            expect_on_panel(is_equal_to(upright.rotate(degrees_anticlockwise, expand=True)), "--transform", "0")


def the_compositor_scales_a_frame_of_another_size():
    expected = turned_screenshot("270")

    def is_alike(taken):
        pairs = zip(taken.resize(expected.size, Image.BOX).tobytes(), expected.tobytes())
        return sum(abs(a - b) for a, b in pairs) < 2 * len(expected.tobytes())

    with weston("rotate-90", (192, 128)):
        expect_on_panel(is_alike)
    with weston("rotate-90", (48, 40)):
        Turntable("replay", "trace.ttr", "--present").ends(0, "scales the frames from 96x64 to a screen of 48x40")


def vsync_holds_the_frame_rate():
    with weston("rotate-90"):
        Turntable("bench", "trace.ttr", "--present", "--runs", "2", "--quick", "--json", "bench.json").ends(0)
    for case in json.loads(Path("bench.json").read_text())["cases"]:
        expect(case["fps"] < 70 and case["present"]["timing"] == "compositor", case["fps"], case["present"])


enter(OUT / "work", BUILD)
os.environ.update(VK_ICD_FILENAMES=str(lavapipe("/")), WAYLAND_DISPLAY="wayland-5")
Turntable("capture", "-o", "trace.ttr", "--", BUILD / "tests/programs/scenes", "recorded_for_each_image",
          VK_ADD_LAYER_PATH=str(BUILD / "tests/layers"), VK_INSTANCE_LAYERS="VK_LAYER_TEST_window").ends(0)
run_checks("weston", each_panel_gets_the_turned_frame_pixel_for_pixel, the_compositor_turns_an_upright_frame,
           the_compositor_scales_a_frame_of_another_size, vsync_holds_the_frame_rate)
