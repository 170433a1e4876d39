"""Puts Turntable beside gfxreconstruct and beside live programs, and prints ratios. See docs/performance.md."""
import argparse
import json
import os
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from collections import namedtuple
from pathlib import Path

CALLS_IN_A_FRAME = 40000

# The most that Turntable may cost, as a share of what the peer costs.
Load = namedtuple("Load", "scene what capture_limit old_kernel_limit replay_limit size_limit")
LOADS = [
    Load("load_draws", "10,000 draws a frame", 0.1, 0.1, 0.1, None),
    Load("load_unique", "draws that never repeat", 0.25, 0.25, 0.25, None),
    Load("load_threads", "draws on four threads", 1, 1, None, None),
    Load("load_uploads", "a 1 MiB upload a frame", 1, 1, 1, 1),
    Load("load_large_mapping", "a 512 MiB mapping", 1, 1, None, None),
    Load("load_scattered_reads", "a 512 MiB mapping that draws read where it changed", 1, 1, None, None),
    # Without the kernel's help, all of it has to be read in each frame. The peer takes page faults instead.
    Load("load_unbounded_reads", "a 128 MiB mapping that every draw may read whole", None, None, None, None),
]
TURNED_LIMIT, TRIM_LIMIT, WARM_LIMIT = 1 / 6, 1 / 5, 1 / 5
MEMORY_LIMIT_MIB = 100
PREPARED_LIMIT_NS = 10
SIZE_LIMIT = 1 / 8
RATE_ERROR_LIMIT_PERCENT = 3
ALL_TRANSFORMS_MEMORY_LIMIT = 1.3
USUAL_PROGRAM = "xvfb-run -a {} vkcube --c 300 --width 640 --height 360"

Cost = namedtuple("Cost", "seconds mib")


class Benchmark:
    def __init__(self, build, folder, frames, runs, old_kernel):
        self.turntable = str(build / "bin/turntable")
        self.scenes = str(build / "tests/programs/scenes")
        self.old_kernel = str(old_kernel or build / "tests/programs/old_kernel")
        self.window = {"VK_ADD_LAYER_PATH": str(build / "tests/layers"), "VK_INSTANCE_LAYERS": "VK_LAYER_TEST_window"}
        self.environment = {**os.environ, "VK_ICD_FILENAMES": str(build / "tests/null_driver.json"),
                            "NODEVICE_SELECT": "1", "LOAD_FRAMES": str(frames)}
        self.ours, self.theirs = str(folder / "load.ttr"), str(folder / "load.gfxr")
        self.recorder = shlex.join([self.turntable, "capture", "-o", self.ours, "--"])
        self.frames, self.runs = frames, runs
        self.missed = []

    def run(self, command, **settings):
        """The CPU time of all its threads and children, and the peak resident memory of the largest."""
        environment = {name: value for name, value in {**self.environment, **settings}.items() if value is not None}
        with tempfile.TemporaryFile() as log:
            process = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
            _, status, usage = os.wait4(process.pid, 0)
            if status:
                log.seek(0)
                sys.exit(f"{' '.join(command)} failed:\n{log.read().decode(errors='replace')}")
        return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)

    def medians(self, *contenders):
        """They take turns, so that a drift of the machine falls on all alike."""
        rounds = [[contender() for contender in contenders] for _ in range(self.runs)]
        return [Cost(*map(statistics.median, zip(*costs))) for costs in zip(*rounds)]

    def capture(self, scene, *wrapper, **settings):
        return self.run([self.turntable, "capture", "-o", self.ours, "--", *wrapper, self.scenes, scene], **settings)

    def peer_settings(self):
        Path(self.theirs).unlink(missing_ok=True)
        return {"VK_INSTANCE_LAYERS": "VK_LAYER_LUNARG_gfxreconstruct", "GFXRECON_CAPTURE_FILE": self.theirs,
                "GFXRECON_CAPTURE_FILE_TIMESTAMP": "false"}

    def peer_capture(self, scene, *wrapper):
        return self.run([*wrapper, self.scenes, scene], **self.peer_settings())

    def replay(self):
        return self.run([self.turntable, "replay", self.ours])

    def report(self, what, value, unit, limit=None, detail=""):
        verdict = "" if limit is None else f"at most {limit:.3g}" if value <= limit else f"MISSES {limit:.3g}"
        print(f"  {what:28}{value:9.3f} {unit:15}{verdict:15}{detail}".rstrip(), flush=True)
        if limit is not None and value > limit:
            self.missed.append(what)

    def compare_captures(self, scene, limit, *wrapper, **settings):
        bare, ours, theirs = self.medians(lambda: self.run([*wrapper, self.scenes, scene]),
                                          lambda: self.capture(scene, *wrapper, **settings),
                                          lambda: self.peer_capture(scene, *wrapper))
        added, peer_added = ours.seconds - bare.seconds, theirs.seconds - bare.seconds
        self.report("capture, CPU time added", added / peer_added, "of the peer's", limit,
                    f"{added:.3f} s and {peer_added:.3f} s, on top of {bare.seconds:.3f} s")
        self.report("the layer's memory", ours.mib - bare.mib, "MiB", MEMORY_LIMIT_MIB)
        return bare

    def compare(self, load):
        print(f"{load.what}, on an old kernel")
        self.compare_replays(load, self.compare_captures(load.scene, load.old_kernel_limit, self.old_kernel))
        if load.old_kernel_limit is None:
            print(f"{load.what}, on an old kernel, by --track mprotect")
            self.compare_captures(load.scene, 1, self.old_kernel, TURNTABLE_TRACK="mprotect")
        print(load.what)
        self.compare_replays(load, self.compare_captures(load.scene, load.capture_limit))

    def compare_replays(self, load, bare):
        replay, peer_replay = self.medians(self.replay, lambda: self.run(["gfxrecon-replay", self.theirs]))
        self.report("replay, CPU time", replay.seconds / peer_replay.seconds, "of the peer's", load.replay_limit,
                    f"{replay.seconds:.3f} s and {peer_replay.seconds:.3f} s")
        size, peer_size = os.path.getsize(self.ours), os.path.getsize(self.theirs)
        self.report("file", size / peer_size, "of the peer's", load.size_limit,
                    f"{size / 1e6:.2f} MB and {peer_size / 1e6:.1f} MB")
        self.report("the replayer's memory", max(replay.mib - bare.mib, 0), "MiB", MEMORY_LIMIT_MIB)

    def turned(self):
        """The peer cannot turn, and needs a real window to present. It replays the same draws upright, to an image."""
        for load, noise in zip(LOADS, ("0", "1")):
            print(f"{load.what}, from another GPU")
            self.capture("load_on_screen", LOAD_NOISE=noise, **self.window)
            self.peer_capture(load.scene)
            replay = [self.turntable, "replay", self.ours, "--transform", "90", "--strategy", "shader"]
            trim = [self.turntable, "trim", self.ours, "--frames", f"{self.frames - 19}-{self.frames - 10}", "-o",
                    self.ours + ".trimmed"]
            turned, trimmed, peer = self.medians(lambda: self.run(replay, NULL_DRIVER_POSE="wide-offsets"),
                                                 lambda: self.run(trim),
                                                 lambda: self.run(["gfxrecon-replay", self.theirs]))
            for what, cost, limit in (("replay at 90", turned, TURNED_LIMIT), ("trim", trimmed, TRIM_LIMIT)):
                self.report(f"{what}, CPU time", cost.seconds / peer.seconds, "of the peer's",
                            limit if noise == "0" else None, f"{cost.seconds:.3f} s and {peer.seconds:.3f} s")
                self.report(f"{what}, memory", cost.mib, "MiB", MEMORY_LIMIT_MIB)

    def pipelines(self):
        """On the machine's own driver, with Mesa's disk cache off."""
        folder = Path(self.ours).parent
        driver = {"VK_ICD_FILENAMES": os.environ.get("VK_ICD_FILENAMES"), "MESA_SHADER_CACHE_DISABLE": "true",
                  "XDG_CACHE_HOME": str(folder)}
        self.run([self.turntable, "devices", "--json", str(folder / "devices.json")], **driver)
        device = json.loads((folder / "devices.json").read_text())["devices"][0]
        # A software driver compiles each at its first draw, so a frame with 2,000 takes long enough to count as a hang.
        count = 100 if device["type"] == "VK_PHYSICAL_DEVICE_TYPE_CPU" else 2000
        self.capture("load_pipelines", LOAD_PIPELINES=str(count), **self.window)

        def job(night):
            self.run([self.turntable, "farm", self.ours, "--device", "local:0", "--transforms", "0", "--runs", "1",
                      "-o", str(folder / night)], **driver)
            return json.loads((folder / night / "results.json").read_text())["jobs"][0]

        first, second = job("first"), job("second")
        print(f"{count:,} pipelines on {first['device']}, whose cache is {second['pipeline_cache']} for the second job")
        self.report("loading in the second job", second["load_ms"] / first["load_ms"], "of the first's",
                    WARM_LIMIT if second["pipeline_cache"] == "warm" else None,
                    f"{second['load_ms']:.0f} ms and {first['load_ms']:.0f} ms")

    def prepared(self):
        print("a prepared range, beyond the program's own cost")
        frames = min(self.frames, 40)
        program = [self.scenes, "load_on_screen"]
        short, long = self.medians(lambda: self.run(program, LOAD_FRAMES=str(frames), **self.window),
                                   lambda: self.run(program, LOAD_FRAMES=str(frames + self.frames), **self.window))
        program_ns = (long.seconds - short.seconds) * 1e9 / self.frames / CALLS_IN_A_FRAME
        self.capture("load_on_screen", LOAD_FRAMES=str(frames), **self.window)
        self.run([self.turntable, "bench", self.ours, "--transform", "0,90", "--strategy", "shader",
                  "--time-limit", "5", "--json", self.ours + ".json"])
        for case in json.loads(Path(self.ours + ".json").read_text())["cases"]:
            replay_ns = case["cpu_ms"]["median"] * 1e6 / CALLS_IN_A_FRAME
            self.report(f"at {case['transform']} degrees", replay_ns - program_ns, "ns a call", PREPARED_LIMIT_NS,
                        f"{replay_ns:.1f} ns and {program_ns:.1f} ns")

    def live_fps(self, scene, **settings):
        environment = {**self.environment, **self.window, "WINDOW_ORDER": "012", **settings}
        return float(subprocess.check_output([self.scenes, scene], env=environment))

    def bench_fps(self, frames, **settings):
        self.run([self.turntable, "bench", self.ours, "--frames", frames, "--runs", "3", "--quick", "--json",
                  self.ours + ".json"], **settings)
        return json.loads(Path(self.ours + ".json").read_text())["cases"][0]["fps"]

    def pacing(self):
        """The traces are made as under vsync, so that every poll succeeds and every acquire gives image 0."""
        for scene in ("paced_by_waits", "paced_by_fence_polls"):
            self.capture(scene, NULL_DRIVER_TIMED="1", NULL_DRIVER_DRAW_NS="0", WINDOW_ORDER="0", **self.window)
            for cpu_ms, gpu_ms in ((8, 10), (10, 8)):
                print(f"{scene}, with frames of {cpu_ms} ms on the CPU and then {gpu_ms} ms on the GPU")
                driver = {"NULL_DRIVER_TIMED": "1", "NULL_DRIVER_DRAW_CPU_NS": str(cpu_ms * 100000),
                          "NULL_DRIVER_DRAW_NS": str(gpu_ms * 100000), "NULL_DRIVER_COLD_CPU_NS": "8000000"}
                lengths = (1, 3, 10, 59)
                rounds = [[self.live_fps(scene, **driver)] + [self.bench_fps(f"2-{1 + n}", **driver) for n in lengths]
                          for _ in range(self.runs)]
                live, *benched = map(statistics.median, zip(*rounds))
                for length, fps in zip(lengths, benched):
                    self.report(f"a range of {length}", 100 * abs(fps / live - 1), "% off", RATE_ERROR_LIMIT_PERCENT,
                                f"{fps:.1f} frames/s, and {live:.1f} live")

    def record_program(self, program, recorder, **settings):
        """On a real driver, since programs upload according to what it can do."""
        subprocess.run(program.replace("{}", recorder), shell=True, env={**os.environ, **settings}, check=True,
                       capture_output=True)

    def all_transforms(self, what, **settings):
        print(f"bench at all transforms, of {what}")
        one, every = (self.run([self.turntable, "bench", self.ours, "--transform", transforms, "--runs", "3"],
                               **settings) for transforms in ("90", "all"))
        self.report("memory", every.mib / one.mib, "of one's", ALL_TRANSFORMS_MEMORY_LIMIT,
                    f"{every.mib:.0f} MiB and {one.mib:.0f} MiB")

    def memory(self, programs):
        self.capture("load_on_screen", LOAD_FRAMES="40", **self.window)
        self.all_transforms("10,000 draws a frame")
        for program in programs:
            self.record_program(program, self.recorder)
            self.all_transforms(program, VK_ICD_FILENAMES=os.environ.get("VK_ICD_FILENAMES"))

    def info_seconds(self):
        start = time.monotonic()
        self.run([self.turntable, "info", self.ours])
        return time.monotonic() - start

    def scaling(self):
        print("ten times the frames, of the draws that never repeat")

        def measure(frames):
            capture, = self.medians(lambda: self.capture("load_unique", LOAD_FRAMES=str(frames)))
            return capture, self.medians(self.replay)[0], min(self.info_seconds() for _ in range(5))

        short, long = measure(self.frames), measure(10 * self.frames)
        for i, what in enumerate(("capture", "replay")):
            self.report(f"{what}, CPU time", long[i].seconds / short[i].seconds, "times", 10)
            self.report(f"{what}, memory", long[i].mib / short[i].mib, "times", 1.1)
        self.report("info", long[2] / short[2], "times", 2,
                    f"{long[2] * 1000:.1f} ms on {os.path.getsize(self.ours) / 1e9:.2f} GB")

    def sizes(self, programs):
        shares = []
        for program in programs:
            print(program)
            self.record_program(program, self.recorder)
            self.record_program(program, "", **self.peer_settings())
            plain = self.theirs + ".plain"
            self.run(["gfxrecon-compress", self.theirs, plain, "NONE"])
            self.run(["zstd", "-3", "--long=27", "--force", "--rm", plain])
            size, peer_size, recompressed_size = map(os.path.getsize, (self.ours, self.theirs, plain + ".zst"))
            shares.append(size / peer_size)
            self.report("file", shares[-1], "of the peer's", None, f"{size:,} and {peer_size:,} bytes")
            self.report("file, against recompressed", size / recompressed_size, "of the peer's", 1,
                        f"{recompressed_size:,} bytes")
        print("all those programs")
        self.report("file, geometric mean", statistics.geometric_mean(shares), "of the peer's", SIZE_LIMIT)


def main():
    parts = [load.scene for load in LOADS] + ["turned", "pipelines", "prepared", "pacing", "scaling", "memory",
                                              "sizes"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, help="the build folder")
    parser.add_argument("--frames", type=int, default=400)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--only", choices=parts, action="append")
    parser.add_argument("--program", action="append", metavar="COMMAND",
                        help=f"a program for memory and sizes, with {{}} for the recorder (default: {USUAL_PROGRAM})")
    parser.add_argument("--old-kernel", type=Path, metavar="PROGRAM",
                        help="runs a command as on an old phone (default: the tests' own old_kernel)")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.build) as folder:
        benchmark = Benchmark(options.build.resolve(), Path(folder).resolve(), options.frames, options.runs,
                              options.old_kernel)
        for load in LOADS:
            if load.scene in (options.only or parts):
                benchmark.compare(load)
        for part in ("turned", "pipelines", "prepared", "pacing", "scaling"):
            if part in (options.only or parts):
                getattr(benchmark, part)()
        for part in ("memory", "sizes"):
            if part in (options.only or parts):
                getattr(benchmark, part)(options.program or [USUAL_PROGRAM])
    if benchmark.missed:
        sys.exit(f"{len(benchmark.missed)} targets were missed")


if __name__ == "__main__":
    main()
