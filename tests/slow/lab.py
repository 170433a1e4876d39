"""What the checks of the transports share. They are the first process of a namespace, so all ends with them."""
import json
import os
import subprocess
import sys
import time
from pathlib import Path
from xml.etree import ElementTree

TRACE = Path("tests/traces/format-1.ttr").resolve()


def expect(condition, *details):
    if not condition:
        raise AssertionError("\n".join(str(detail) for detail in details))


def run(*command, **options):
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, timeout=400, **options)
    expect(done.returncode == 0, command, done.stdout)
    return done.stdout


def wait_for(what, condition, seconds=120):
    end = time.monotonic() + seconds
    while not condition():
        expect(time.monotonic() < end, f"waited in vain for {what}")
        time.sleep(0.1)


def serve(name, *command, **options):
    with open(f"{name}.log", "a") as log:
        return subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, **options)


class Turntable:
    """The program, as a shell starts it: in a process group of its own."""

    def __init__(self, *arguments, stdin=subprocess.DEVNULL, **variables):
        self.process = subprocess.Popen(["turntable", *arguments], stdin=stdin, stdout=subprocess.PIPE,
                                        stderr=subprocess.STDOUT, text=True, start_new_session=True,
                                        env={**os.environ, **variables})

    def signal(self, number):
        os.killpg(self.process.pid, number)
        return self

    def ends(self, status, saying=""):
        output = self.process.communicate(timeout=300)[0]
        expect(self.process.returncode == status and saying in output, self.process.args,
               f"status {self.process.returncode}; expected {status} and '{saying}'", output)
        return output


def jobs(folder):
    return json.loads(Path(folder, "results.json").read_text())["jobs"]


def expect_true_junit(folder):
    suite = ElementTree.parse(Path(folder, "junit.xml")).find("testsuite")
    marks = {"passed": [], "failed": ["failure"], "error": ["error"], "pending": ["error"]}
    wanted = [(job["target"], marks[job["status"]]) for job in jobs(folder)]
    found = [(case.get("classname"), [mark.tag for mark in case if mark.tag != "system-err"]) for case in suite]
    expect(found == wanted, found, wanted)
    counts = [len(wanted)] + [sum(mark == [tag] for _, mark in wanted) for tag in ("failure", "error")]
    expect([int(suite.get(name)) for name in ("tests", "failures", "errors")] == counts, suite.attrib, counts)


def enter(work, build):
    work.mkdir()
    os.chdir(work)
    for name in list(os.environ):
        if name.lower().endswith("_proxy") or name.startswith(("ADB_", "ANDROID_", "LAVA_", "VK_")):
            del os.environ[name]
    os.environ.update(HOME=str(work), TMPDIR=str(work), XDG_RUNTIME_DIR=str(work), NODEVICE_SELECT="1",
                      PATH=f"{build}/bin:/usr/sbin:/usr/bin:/sbin:/bin")
    run("ip", "link", "set", "lo", "up")


def lavapipe(root):
    return next(path for path in Path(root, "usr/share/vulkan/icd.d").glob("lvp_icd*") if "i686" not in path.name)


def run_checks(suite, *checks):
    for check in checks:
        try:
            check()
        except AssertionError as problem:
            sys.exit(f"{suite}: FAILED: {check.__name__}\n{problem}")
        print(f"{suite}: {check.__name__.replace('_', ' ')}", flush=True)
