"""trials.py BUILD FOLDER COUNT: kills COUNT captures. None may lose a frame that was presented over 250 ms before."""
import os
import random
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

LIMIT_MS = 250
BYTES_A_FRAME = (1 << 10, 1 << 16, 1 << 20)

build, folder, count = Path(sys.argv[1]).resolve(), Path(sys.argv[2]), int(sys.argv[3])
trace, log = folder / "killed.ttr", folder / "frames"
on_null_driver = {**os.environ, "VK_ICD_FILENAMES": str(build / "tests/null_driver.json"), "NODEVICE_SELECT": "1"}


def record_and_kill(seconds: float, size: int) -> float:
    """Returns a time, in milliseconds, that is no earlier than the kill."""
    trace.unlink(missing_ok=True)
    settings = {"VK_ADD_LAYER_PATH": f"{build}/share/vulkan/explicit_layer.d:{build}/tests/layers",
                "VK_INSTANCE_LAYERS": "VK_LAYER_TURNTABLE_capture:VK_LAYER_TEST_window",
                "TURNTABLE_OUTPUT": str(trace), "LOAD_BYTES": str(size), "LOAD_FRAMES": "20000"}
    with log.open("w") as out, subprocess.Popen([build / "tests/programs/scenes", "endless_in_window"], stdout=out,
                                                stderr=subprocess.DEVNULL, env=on_null_driver | settings) as game:
        while not log.stat().st_size and game.poll() is None:
            time.sleep(0.005)
        time.sleep(seconds)
        game.kill()
        killed_ms = time.monotonic() * 1000
    if game.returncode != -signal.SIGKILL:
        sys.exit(f"the program ended by itself, with status {game.returncode}")
    return killed_ms


def turntable(command: str) -> str:
    ran = subprocess.run([build / "bin/turntable", command, trace], env=on_null_driver, text=True, timeout=120,
                         stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    if ran.returncode:
        sys.exit(f"{command} gave status {ran.returncode}: {ran.stdout}")
    return ran.stdout


def frames_kept() -> int:
    verdict = re.search(r"(\d+) frames, .*then cut off", turntable("verify"))
    if not verdict or f"whole up to frame {verdict[1]}" not in turntable("replay"):
        sys.exit(f"{trace} does not verify and replay as one that was cut off")
    return int(verdict[1])


def loss_ms(seconds: float, size: int) -> float:
    """How long before the kill the first frame that is not in the trace was presented, by the program's own log."""
    killed_ms = record_and_kill(seconds, size)
    presented_ms = [int(line.split()[1]) / 1000 for line in log.read_text().splitlines()]
    lost = presented_ms[frames_kept():]
    return killed_ms - lost[0] if lost else 0


seeded = random.Random(9)
losses = []
for trial in range(count):
    size = BYTES_A_FRAME[trial % len(BYTES_A_FRAME)]
    # Until the limit has passed, a trace may rightly be empty.
    losses.append(loss_ms(LIMIT_MS / 1000 + seeded.random() * 0.75, size))
    if losses[-1] > LIMIT_MS:
        sys.exit(f"kill {trial + 1}, at {size} bytes a frame, lost {losses[-1]:.0f} ms: see {trace} and {log}")
trace.unlink()
print(f"{count} kills lost {sorted(losses)[count // 2]:.0f} ms at the median, and {max(losses):.0f} ms at most")
