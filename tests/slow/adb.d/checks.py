"""checks.py BUILD FOLDER: two devices that run the real adbd, with stand-ins for Android's own commands."""
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

from lab import TRACE, Turntable, enter, expect, expect_true_junit, jobs, lavapipe, run, run_checks, serve, wait_for

HERE = Path(__file__).resolve().parent
BUILD, OUT = map(Path, sys.argv[1:])
PACKAGE = "com.example.game"
OLD_STATE = {"global/gpu_debug_app": "it's $(a) \"game\\n\"", "global/enable_gpu_debug_layers": "0",
             "system/user_rotation": "1", "system/accelerometer_rotation": "0",
             "properties/debug.turntable.output": "/data/it's mine.ttr", "properties/debug.turntable.reference": "7"}


class Device:
    def __init__(self, port):
        self.port, self.serial, self.data = port, f"127.0.0.1:{port}", Path(f"device-{port}").resolve()
        self.name, self.home = f"adb:{self.serial}", self.data / "data" / PACKAGE
        for folder in ("global", "system", "properties", "local/tmp", self.home):
            (self.data / folder).mkdir(parents=True)
        for name, value in OLD_STATE.items():
            (self.data / name).write_text(value)
        shutil.copy(OUT / "no_vsock.so", self.data)
        self.boot()

    def boot(self):
        (self.data / "driver.json").unlink(missing_ok=True)
        shutil.copy(lavapipe(OUT / "root"), self.data / "driver.json")
        self.process = serve(self.data.name, "unshare", "--pid", "--mount", "--kill-child", HERE / "boot",
                             OUT / "root", self.data, BUILD, str(self.port))
        wait_for(f"adbd on {self.serial}", self.answers, 60)

    def answers(self):
        subprocess.run(["adb", "connect", self.serial], capture_output=True, timeout=60)
        return subprocess.run(["adb", "-s", self.serial, "shell", "true"], capture_output=True).returncode == 0

    def find(self, start):
        """The process on this device whose arguments hold `start`, or None."""
        for folder in Path("/proc").glob("[0-9]*"):
            try:
                if start in (folder / "cmdline").read_bytes() and (folder / "root/data").samefile(self.data):
                    return int(folder.name)
            except OSError:
                continue

    def state(self):
        files = [path for folder in ("global", "system", "properties") for path in self.data.glob(f"{folder}/*")]
        return {str(path.relative_to(self.data)): path.read_text() for path in files}


def farm(folder, *options, trace=TRACE):
    return Turntable("farm", trace, "-o", folder, "--runs", "1", "--max-temperature", "0", "--min-battery", "0",
                     *options)


def four_transforms_pass_on_every_device():
    farm("all", "--device", "adb:all").ends(0, "8 of 8 jobs passed")
    expect({(job["target"], job["transform"]) for job in jobs("all") if job["checks"] and job["fps"] > 0} ==
           {(device.name, turn) for device in (first, second) for turn in ("0", "90", "180", "270")}, jobs("all"))
    expect_true_junit("all")


def each_file_is_sent_once():
    farm("again", "--device", "adb:all", "--transforms", "90").ends(0)
    sent = Path("adb-calls").read_text().count("cat >")
    held = [path for device in (first, second) for path in device.data.glob("local/**/*") if path.is_file()]
    expect(sent == len(held) >= 4, f"{sent} were sent", held)


def names_stay_text():
    name = "a b 'c' \"d\" $(cd; touch ran) `cd; touch ran` %s *"
    shutil.copy(TRACE, f"{name}.ttr")
    for folder in ("odd", "odd-again"):
        Path("adb-calls").write_text("")
        farm(folder, "--device", first.name, "--transforms", "90", "--device-dir", f"/data/{name}",
             trace=f"{name}.ttr").ends(0, f"{name}.ttr")
    expect("cat >" not in Path("adb-calls").read_text(), "the files were sent again")
    expect(list((first.data / name).glob("*.ttr")), "the trace is not in that folder")
    expect(not Path("ran").exists() and not (OUT / "root/root/ran").exists(), "a name was run")
    expect_true_junit("odd")


def a_lost_device_costs_only_its_own_jobs():
    # The replayer waits for ever for a manifest that is a pipe.
    (second.data / "driver.json").unlink()
    os.mkfifo(second.data / "driver.json")
    options = ("--device", first.name, "--device", second.name, "--transforms", "0,90", "--retries", "1")
    running = farm("lost", *options)
    wait_for("the replayer", lambda: second.find(b"turntable\0replay\0"))
    os.kill(second.find(b"/adbd\0"), signal.SIGKILL)
    running.ends(1, "2 of 4 jobs passed")
    expect(all(job["status"] == ("passed" if job["target"] == first.name else "error") for job in jobs("lost")),
           jobs("lost"))
    expect_true_junit("lost")
    second.process.wait(60)
    run("adb", "disconnect", second.serial)
    second.boot()
    expect("4 of 4 jobs passed" in farm("lost", *options).ends(0, "2 of the 4 jobs have their results"))
    expect_true_junit("lost")


def an_absent_serial_is_an_error():
    farm("absent", "--device", "adb:absent", "--transforms", "0", "--retries", "0").ends(1, "not found")
    expect([job["status"] for job in jobs("absent")] == ["error"], jobs("absent"))
    expect_true_junit("absent")


def capture(name, *options, marks=()):
    for mark in ("played", "stay", "brief", "apart", "release"):
        (first.data / mark).unlink(missing_ok=True)
    for mark in marks:
        (first.data / mark).touch()
    return Turntable("capture", "-o", name, "--device", first.name, "--package", PACKAGE, "--reference", "all",
                     "--track", "compare", "--layer", next(BUILD.glob("lib*/**/libVkLayer_turntable.so")), *options)


def play(name, *marks):
    running = capture(name, marks=("stay", *marks))
    wait_for("the game", (first.data / "played").exists)
    expect(first.state()["global/gpu_debug_app"] == PACKAGE, first.state())
    wait_for("the rotation lock", lambda: first.state()["system/accelerometer_rotation"] == "0", 30)
    return running


def expect_recorded_and_put_back(name):
    Turntable("replay", name, "--check", VK_ICD_FILENAMES=str(lavapipe("/"))).ends(0)
    expect(first.state() == OLD_STATE, first.state())
    left = [path for path in first.home.iterdir() if not path.name.startswith("old-")]
    expect(not left and not first.find(f"{PACKAGE}\0-c".encode()), "the game or its files are left", left)


def capture_ends_with_the_game():
    running = play("ended.ttr")
    (first.data / "stay").unlink()
    running.ends(0, "recorded")
    expect_recorded_and_put_back("ended.ttr")


def a_game_that_ends_at_once_is_recorded():
    capture("brief.ttr", marks=["brief"]).ends(0, "recorded")
    expect_recorded_and_put_back("brief.ttr")


def a_game_may_have_a_process_of_another_name():
    running = play("apart.ttr", "apart")
    looks = Path("adb-calls").read_text().count("pidof")
    wait_for("three more looks", lambda: Path("adb-calls").read_text().count("pidof") >= looks + 3, 30)
    running.signal(signal.SIGTERM).ends(0, "recorded")
    expect_recorded_and_put_back("apart.ttr")


def root_gives_the_layer_to_a_game_that_is_not_debuggable():
    os.chown(first.home, 10123, 10123)
    capture("release.ttr", marks=["release"]).ends(0, "recorded")
    expect((first.data / "labelled").read_text() == f"10123 /data/data/{PACKAGE}/libVkLayer_turntable.so\n",
           "the layer is not the game's own")
    expect_recorded_and_put_back("release.ttr")


def ctrl_c_ends_a_capture():
    play("interrupted.ttr").signal(signal.SIGINT).ends(0, "recorded")
    expect_recorded_and_put_back("interrupted.ttr")


def the_next_capture_cleans_up_after_a_kill():
    play("killed.ttr").signal(signal.SIGKILL).ends(-signal.SIGKILL)
    expect(first.state() != OLD_STATE, "nothing was left to put back")
    capture("next.ttr").ends(0, "recorded")
    expect_recorded_and_put_back("next.ttr")
    expect(len(list(Path().glob("next*"))) == 1, "the killed capture's trace came too")


enter(OUT / "work", BUILD)
Path("bin").mkdir()
Path("bin/adb").write_text(f'#!/bin/sh\nprintf "%s\\n" "$*" >>"$HOME/adb-calls"\nexec {shutil.which("adb")} "$@"\n')
Path("bin/adb").chmod(0o755)
os.environ["PATH"] = f"{Path('bin').resolve()}:{os.environ['PATH']}"
serve("adb", "adb", "start-server").wait(60)
first, second = Device(6001), Device(6002)
run_checks("adb", four_transforms_pass_on_every_device, each_file_is_sent_once, names_stay_text,
           a_lost_device_costs_only_its_own_jobs, an_absent_serial_is_an_error, capture_ends_with_the_game,
           ctrl_c_ends_a_capture, the_next_capture_cleans_up_after_a_kill, a_game_that_ends_at_once_is_recorded,
           a_game_may_have_a_process_of_another_name, root_gives_the_layer_to_a_game_that_is_not_debuggable)
