"""checks.py BUILD FOLDER: two devices that run the real adbd, with stand-ins for Android's own commands."""
import json
import os
import shutil
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

from lab import TRACE, Turntable, enter, expect, expect_true_junit, jobs, lavapipe, run, run_checks, serve, wait_for

HERE = Path(__file__).resolve().parent
BUILD, OUT = map(Path, sys.argv[1:])
VCPKG = json.loads(Path("vcpkg.json").read_text())
PACKAGE, APP = "com.example.game", "org.turntable.app"
ANDROID_FILES = OUT / f"prefix/lib/turntable/android-{os.uname().machine}"
OLD_STATE = {"properties/ro.build.version.sdk": "28",
             "global/gpu_debug_app": "it's $(a) \"game\\n\"", "global/enable_gpu_debug_layers": "0",
             "system/user_rotation": "1", "system/accelerometer_rotation": "0",
             "properties/debug.turntable.output": "/data/it's mine.ttr", "properties/debug.turntable.reference": "7"}


class Device:
    def __init__(self, port):
        self.port, self.serial, self.data = port, f"127.0.0.1:{port}", Path(f"device-{port}").resolve()
        self.name, self.home = f"adb:{self.serial}", self.data / "data" / PACKAGE
        for folder in ("global", "system", "properties", "local/tmp", self.home):
            (self.data / folder).mkdir(parents=True)
        self.data.chmod(0o777)
        os.chown(self.home, 10123, 10123)
        self.home.chmod(0o700)
        # Someone has tried the program by hand.
        (self.data / "local/tmp/turntable").write_text("")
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
    held = [path for device in (first, second) for path in device.data.glob("local/tmp/*/**/*") if path.is_file()]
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


def capture(name, *options, marks=(), stdin=subprocess.DEVNULL, **texts):
    for mark in ("played", "stay", "brief", "release", "small", "process", "current-user", "not-root"):
        (first.data / mark).unlink(missing_ok=True)
    for mark, text in {**dict.fromkeys(marks, ""), "scene": "exits_without_cleaning_up", **texts}.items():
        (first.data / mark.replace("_", "-")).write_text(text)
    return Turntable("capture", "-o", name, "--device", first.name, "--package", PACKAGE, "--reference", "1-5",
                     *options, stdin=stdin)


def play(name, **texts):
    running = capture(name, marks=["stay"], **texts)
    wait_for("the game", (first.data / "played").exists)
    expect(first.state()["global/gpu_debug_app"] == PACKAGE, first.state())
    wait_for("the rotation lock", lambda: first.state()["system/accelerometer_rotation"] == "0", 30)
    return running


def wait_for_looks(count):
    looks = Path("adb-calls").read_text().count("pidof")
    wait_for("more looks", lambda: Path("adb-calls").read_text().count("pidof") >= looks + count, 30)


def expect_recorded_and_put_back(name):
    said = Turntable("replay", name, "--check", VK_ICD_FILENAMES=str(lavapipe("/"))).ends(0)
    expect("cut off" not in said, said)
    expect(first.state() == OLD_STATE, first.state())
    left = [path for path in first.home.iterdir() if not path.name.startswith("old-")]
    expect(not left and not first.find(f"{PACKAGE}\0-c".encode()), "the game or its files are left", left)


def capture_ends_with_the_game():
    running = play("ended.ttr")
    wait_for_looks(3)
    (first.data / "stay").unlink()
    said = running.ends(0, "recorded 5 frames")
    expect("Press Ctrl-C" in said and " frames, " in said and "without closing" not in said, said)
    expect_recorded_and_put_back("ended.ttr")


def a_game_that_ends_at_once_is_recorded():
    capture("brief.ttr", marks=["brief"]).ends(0, "recorded")
    expect_recorded_and_put_back("brief.ttr")


def a_game_may_have_a_process_of_another_name():
    for name in (f"{PACKAGE}:game", "org.engine.renderer"):
        running = play("apart.ttr", process=name)
        wait_for_looks(3)
        running.signal(signal.SIGTERM).ends(0, "recorded 5 frames")
        expect_recorded_and_put_back("apart.ttr")


def a_game_that_is_stopped_leaves_a_finished_trace():
    said = capture("stopped.ttr", "--duration", "3", scene="endless_in_window").ends(0, "recorded")
    expect(said.count("without closing its trace") == 1, said)
    expect("cut off" not in Turntable("verify", "stopped.ttr").ends(0))


def enter_leaves_a_mark():
    keyboard, terminal = os.openpty()
    running = capture("marked.ttr", stdin=terminal, scene="endless_in_window")
    wait_for("frames", lambda: any(path.read_text()[:1] > "0" for path in first.home.glob("*.status")))
    os.write(keyboard, b"\n")
    wait_for("the mark", lambda: first.state().get("properties/debug.turntable.marks") == "1")
    running.signal(signal.SIGINT).ends(0, "mark 1")
    marks = json.loads(run("sh", "-c", "turntable info marked.ttr --json - 2>/dev/null"))["marks"]
    expect(len(marks) == 1 and marks[0]["frame"] > 1 and first.state() == OLD_STATE, marks, first.state())


def a_failure_of_the_layer_is_told_on_the_host():
    said = capture("failed.ttr", "--duration", "6", marks=["small"], scene="endless_in_window").ends(0, "recorded")
    expect(said.count("recording stopped, and the game goes on: cannot write") == 1, said)
    Turntable("verify", "failed.ttr").ends(0, "cut off")


def a_second_user_has_a_folder_of_its_own():
    home = first.data / "user/10" / PACKAGE
    home.mkdir(parents=True)
    os.chown(home, 1010123, 1010123)
    capture("second.ttr", current_user="10").ends(0, "recorded 5 frames")
    expect(f"recording to /data/user/10/{PACKAGE}/" in (first.data / "game.log").read_text())
    expect(not list(home.iterdir()), "files are left")
    expect_recorded_and_put_back("second.ttr")


def phones_are_asked_what_they_can_do():
    Turntable("devices", "--device", "adb:all", "--json", "phones.json").ends(0, f"{second.name}, GPU 0: llvmpipe")
    expect([gpu["target"] for gpu in json.loads(Path("phones.json").read_text())["devices"]] ==
           [first.name, second.name])
    capture("for.ttr", "--for", "adb:all").ends(0, "recorded 5 frames")
    expect("cannot read" not in (first.data / "game.log").read_text())
    expect_recorded_and_put_back("for.ttr")
    Turntable("capture", "-o", "no.ttr", "--for", "adb:absent", "--", "true").ends(5, "adb:absent")


def doctor(status, *options):
    (first.data / "current-user").unlink(missing_ok=True)
    Turntable("doctor", "--json", "doctor.json", *options).ends(status)
    checks = json.loads(Path("doctor.json").read_text())["devices"][0]["checks"]
    return {check["name"]: check["status"] for check in checks}


def doctor_finds_a_phone_ready():
    found = doctor(0, "--device", "adb:all", "--package", PACKAGE)
    expect(found.pop("free_space") != "failed" and found.pop("qcom_extensions") == "warning", found)
    expect(found == dict.fromkeys("adb connection android package layer build vulkan timestamps sensors".split(), "ok"),
           found)


def doctor_names_each_fault():
    def failed(*options):
        return [name for name, status in doctor(1, "--device", *options).items() if status == "failed"]

    def failed_with(file, text):
        path = first.data / file
        old = path.read_bytes() if path.exists() else None
        path.write_text(text)
        names = failed(first.name, "--package", PACKAGE)
        path.write_bytes(old) if old else path.unlink()
        return names

    expect(failed("adb:absent") == ["connection"])
    expect(failed(first.name, "--package", "com.example.absent") == ["package"])
    expect(failed_with("abi", "armeabi-v7a") == ["layer"])
    expect(failed_with("driver.json", "{}") == ["vulkan"])
    expect(failed_with("properties/ro.build.version.sdk", "27") == ["android", "package"])
    Path("other").write_text('#!/bin/sh\nprintf \'{\\n"kind": "doctor", "system": {"build": {"version": "0"}}}\'')
    expect(failed(first.name, "--replayer", f"{ANDROID_FILES.name}=other")[0] == "build")


def the_android_build_is_stripped_and_has_the_headers_of_the_host():
    for file in ("turntable", "libVkLayer_turntable.so"):
        sections = run("readelf", "--sections", ANDROID_FILES / file)
        expect(".text" in sections and ".debug" not in sections and ".symtab" not in sections, sections)
    expect("host_headers" in (OUT / "android/compile_commands.json").read_text())
    expect(not {"vulkan-headers", "volk"} & set(VCPKG["dependencies"]) and len(VCPKG["builtin-baseline"]) == 40)


def root_gives_the_layer_to_a_game_that_is_not_debuggable():
    capture("release.ttr", marks=["release"]).ends(0, "recorded")
    expect(f"10123 /data/data/{PACKAGE}/libVkLayer_turntable.so\n" in (first.data / "labelled").read_text(),
           "the layer is not the game's own")
    expect_recorded_and_put_back("release.ttr")


def the_apk_is_sound():
    apk = ANDROID_FILES / "turntable.apk"
    signed = run("apksigner", "verify", "--verbose", apk)
    expect(any(f"(APK Signature Scheme v{scheme}): true" in signed for scheme in (2, 3)), signed)
    run("zipalign", "-c", "4", apk)
    badging, manifest = run("aapt", "dump", "badging", apk), run("aapt", "dump", "xmltree", apk, "AndroidManifest.xml")
    for part in (f"package: name='{APP}'", "sdkVersion:'28'", "name='android.permission.INTERNET'", "native-code: '"):
        expect(part in badging, part, badging)
    expect("debuggable" not in badging, badging)
    attributes = {line.split("(")[0].split(":")[-1]: line.split("=", 1)[1]
                  for line in manifest.splitlines() if "A: " in line}
    expect(attributes["hasCode"].endswith("0x0") and "android.permission.DUMP" in attributes["permission"], attributes)
    for name in ("exported", "extractNativeLibs", "showWhenLocked", "turnScreenOn"):
        expect(attributes[name].endswith("0xffffffff"), name, attributes)
    # Turning the screen changes orientation, screenLayout and screenSize.
    expect(int(attributes["configChanges"].split(")")[-1], 16) & 0x580 == 0x580, attributes)
    with zipfile.ZipFile(apk) as archive:
        expect(archive.getinfo("resources.arsc").compress_type == zipfile.ZIP_STORED, "resources.arsc is compressed")
        libraries = {Path(name).name: archive.extract(name, "apk") for name in archive.namelist() if ".so" in name}
    activity = "lib" + attributes["value"].split('"')[1] + ".so"
    expect(set(libraries) == {activity, "libVkLayer_turntable.so"}, libraries)
    exported = run("nm", "--dynamic", "--defined-only", "--just-symbols", libraries[activity]).split()
    expect(exported == ["ANativeActivity_onCreate"], exported)
    for library in libraries.values():
        loads = [line.split()[-1] for line in run("readelf", "--wide", "-l", library).splitlines() if " LOAD " in line]
        expect(set(loads) == {"0x4000"}, f"{library} does not load with 16 KiB pages", loads)


def a_build_without_a_window_system_says_so():
    for variable, package in (("WAYLAND_DISPLAY", "libwayland-dev"), ("DISPLAY", "libxcb1-dev")):
        said = subprocess.run([ANDROID_FILES / "turntable", "replay", TRACE, "--present"], env={variable: "absent"},
                              capture_output=True, text=True)
        expect(said.returncode == 4 and f"needs a build that had {package}" in said.stderr, said)


def installs(device):
    return (device.data / "installs").read_text().splitlines()


def the_farm_presents_in_the_app():
    Turntable("capture", "-o", "shown.ttr", "--reference", "5", "--", BUILD / "tests/programs/scenes",
              "recorded_for_each_image", VK_ICD_FILENAMES=str(lavapipe("/")), VK_ADD_LAYER_PATH=f"{BUILD}/tests/layers",
              VK_INSTANCE_LAYERS="VK_LAYER_TEST_window").ends(0)
    farm("shown", "--device", "adb:all", "--present", "--max-temperature", "70", trace="shown.ttr").ends(0, "4 of 4")
    expect([(job["transform"], job["present"]["compositor_turns"]) for job in jobs("shown")] ==
           [("0", True), ("90", False)] * 2, jobs("shown"))
    for job in jobs("shown"):
        present, sensors = job["present"], job["sensors"][0]
        expect(present["window_system"] == "android" and not present["copied"] and job["checks"][0]["matches"], job)
        expect((present["missed_refreshes"] > 0) == present["compositor_turns"], present)
        expect((sensors["temperature_c"], sensors["battery_percent"]) == (37.5, 64), sensors)
    expect(installs(first) == installs(second) == ["install"], installs(first))
    expect(not first.find(b"app_process"), "the app is left")
    expect_true_junit("shown")


def an_app_of_another_build_is_replaced():
    (first.data / f"app/{APP}/base.apk").write_text("older")
    farm("replaced", "--device", first.name, "--present", "--transforms", "surface", "--orientation",
         "reverse-landscape", trace="shown.ttr").ends(0)
    expect(installs(first)[1:] == ["uninstall", "install"], installs(first))
    expect(jobs("replaced")[0]["transform"] == "270", jobs("replaced"))


def the_app_ends_when_the_farm_is_killed():
    (first.data / "fault").write_text("hang")
    running = farm("hung", "--device", first.name, "--present", trace="shown.ttr")
    wait_for("the app", lambda: first.find(b"app_process"))
    running.signal(signal.SIGKILL).ends(-signal.SIGKILL)
    wait_for("its end", lambda: not first.find(b"app_process"), 30)
    (first.data / "fault").unlink()


def install_game(opts_in):
    meta_data = '<meta-data android:name="com.android.graphics.injectLayers.enable" android:value="true"/>'
    Path("AndroidManifest.xml").write_text(
        f'<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="{PACKAGE}">'
        f'<application>{meta_data if opts_in else ""}</application></manifest>')
    (first.data / "app" / PACKAGE).mkdir(exist_ok=True)
    run("aapt", "package", "-f", "-I", "/usr/share/android-framework-res/framework-res.apk",
        "-M", "AndroidManifest.xml", "-F", first.data / "app" / PACKAGE / "base.apk")


def a_release_build_takes_the_layer_from_the_app():
    level = first.data / "properties/ro.build.version.sdk"
    run("adb", "-s", first.serial, "shell", "pm", "uninstall", APP)
    for opts_in, api_level in ((True, "29"), (False, "30")):
        install_game(opts_in)
        level.write_text(api_level)
        capture("refused.ttr", marks=["release", "not-root"]).ends(4, "allows no injected layer")
    install_game(True)
    capture("injected.ttr", "--for", "adb:all", marks=["release", "not-root"]).ends(0, "recorded 5 frames")
    said = (first.data / "game.log").read_text()
    expect(f"recording to /sdcard/Android/data/{PACKAGE}/" in said and "cannot read" not in said, said)
    expect(not list(first.data.glob(f"media/Android/data/{PACKAGE}/*")), "files are left")
    level.write_text("28")
    expect_recorded_and_put_back("injected.ttr")
    (first.data / "release").unlink()


def ctrl_c_ends_a_capture():
    play("interrupted.ttr").signal(signal.SIGINT).ends(0, "recorded")
    expect_recorded_and_put_back("interrupted.ttr")


def the_next_capture_cleans_up_after_a_kill():
    play("killed.ttr").signal(signal.SIGKILL).ends(-signal.SIGKILL)
    expect(first.state() != OLD_STATE, "nothing was left to put back")
    capture("next.ttr").ends(0, "recorded")
    expect_recorded_and_put_back("next.ttr")
    expect(len(list(Path().glob("next*"))) == 1, "the killed capture's trace came too")


enter(OUT / "work", OUT / "prefix")
Path("bin").mkdir()
Path("bin/adb").write_text(f'#!/bin/sh\nprintf "%s\\n" "$*" >>"$HOME/adb-calls"\nexec {shutil.which("adb")} "$@"\n')
Path("bin/adb").chmod(0o755)
os.environ["PATH"] = f"{Path('bin').resolve()}:{os.environ['PATH']}"
serve("adb", "adb", "start-server").wait(60)
first, second = Device(6001), Device(6002)
run_checks("adb", four_transforms_pass_on_every_device, each_file_is_sent_once, names_stay_text,
           a_lost_device_costs_only_its_own_jobs, an_absent_serial_is_an_error, capture_ends_with_the_game,
           ctrl_c_ends_a_capture, the_next_capture_cleans_up_after_a_kill, a_game_that_ends_at_once_is_recorded,
           a_game_may_have_a_process_of_another_name, root_gives_the_layer_to_a_game_that_is_not_debuggable,
           a_game_that_is_stopped_leaves_a_finished_trace, a_failure_of_the_layer_is_told_on_the_host,
           enter_leaves_a_mark, the_apk_is_sound, the_farm_presents_in_the_app, an_app_of_another_build_is_replaced,
           the_app_ends_when_the_farm_is_killed, a_release_build_takes_the_layer_from_the_app,
           a_build_without_a_window_system_says_so,
           a_second_user_has_a_folder_of_its_own, phones_are_asked_what_they_can_do, doctor_finds_a_phone_ready,
           doctor_names_each_fault, the_android_build_is_stripped_and_has_the_headers_of_the_host)
