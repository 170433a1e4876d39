"""The farm on a real LAVA. This runs in the overlay."""
import json
import shutil
import signal
from pathlib import Path
from platform import machine
from urllib.request import Request, urlopen

import server
from lab import TRACE, Turntable, enter, expect, expect_true_junit, jobs, run_checks, wait_for

HOLD, CRASH = Path("/run/hold"), Path("/run/crash")
STAGED = ("--replayer", f"linux-{machine()}={server.HERE}/replayer")


def ask(path):
    request = Request(f"{server.URL}/api/v0.2/{path}?limit=1000", headers={"Authorization": f"Token {server.TOKEN}"})
    with urlopen(request, timeout=120) as reply:
        return sorted(json.load(reply)["results"], key=lambda item: item["id"])


def cases(job):
    return {case["name"]: case for case in ask(f"jobs/{job['id']}/tests/")}


def farm(folder, *options, url=server.URL, token=server.TOKEN, trace=TRACE):
    return Turntable("farm", trace, "-o", folder, "--device", "lava:ssh", "--lava-url", url, "--runs", "1",
                     "--max-temperature", "0", "--min-battery", "0", "--retries", "0", "--job-timeout", "200",
                     "--publish-dir", "published", "--publish-url", server.FILES_URL, "--device-dir", "/run/device",
                     *options, LAVA_TOKEN=token)


def expect_secret(token, folder, output):
    texts = [output] + [path.read_text() for top in (folder, "/run/media") for path in Path(top).rglob("*.*")
                        if path.suffix in (".json", ".xml", ".html", ".yaml", ".lava")]
    expect(not any(token in text for text in texts), "the token was written down")


def four_transforms_pass_on_both_devices():
    expect_secret(server.TOKEN, "four", farm("four").ends(0, "4 of 4 jobs passed"))
    expect({job["lava_device"] for job in jobs("four")} == {"board-1", "board-2"}, jobs("four"))
    expect(all(job["checks"] for job in jobs("four")), "the pictures were not checked")
    expect_true_junit("four")


def lava_shows_the_cases_and_the_frame_rate():
    shown = [cases(job) for job in ask("jobs/")]
    expect(all(each.get(name, {}).get("result") == "pass" for each in shown
               for name in ("replay", "bench", "frame-rate")), shown)
    rates = sorted(float(each["frame-rate"]["measurement"]) for each in shown)
    ours = sorted(job["fps"] for job in jobs("four"))
    expect(len(rates) == 4 and all(abs(a - b) < 0.01 for a, b in zip(rates, ours)), rates, ours)


def pages_are_followed():
    log = Path("web.log").read_text()
    expect("devices/?limit=1&offset=1" in log and "tests/?limit=1&offset=2" in log, "no later page was asked for")


def names_stay_text():
    name = "é: {a} #'b' \"c\" $(d) \\ \x7f\x85\x9b\u2028\ufffe\n- e.ttr"
    shutil.copy(TRACE, name)
    farm("odd", "--transforms", "0", trace=name).ends(0, "1 of 1 jobs passed")
    expect(name[:name.index("\x7f")] in ask("jobs/")[-1]["description"], ask("jobs/")[-1])
    expect_true_junit("odd")


def a_crash_is_no_pass():
    CRASH.touch()
    farm("crash", "--transforms", "90", *STAGED).ends(1, "0 of 1 jobs passed")
    CRASH.unlink()
    expect(cases(ask("jobs/")[-1])["bench"]["result"] == "fail", "LAVA shows a pass")
    expect_true_junit("crash")


def hold_two_jobs(folder):
    HOLD.touch()
    before = len(list(Path("/run").glob("held-*")))
    running = farm(folder, "--transforms", "0,90", *STAGED)
    # LAVA's dispatcher can miss a cancellation that comes while it starts.
    wait_for("two replayers", lambda: len(list(Path("/run").glob("held-*"))) == before + 2)
    return running


def ctrl_c_cancels_the_jobs():
    hold_two_jobs("cancelled").signal(signal.SIGINT).ends(128 + signal.SIGINT)
    wait_for("the jobs to be cancelled", lambda: [job["health"] for job in ask("jobs/")[-2:]] == ["Canceled"] * 2)
    HOLD.unlink()
    expect([job["status"] for job in jobs("cancelled")] == ["pending"] * 2, jobs("cancelled"))


def running_jobs_are_picked_up_after_a_kill():
    hold_two_jobs("killed").signal(signal.SIGKILL).ends(-signal.SIGKILL)
    before = len(ask("jobs/"))
    again = farm("killed", "--transforms", "0,90", *STAGED)
    HOLD.unlink()
    again.ends(0, "2 of 2 jobs passed")
    expect(len(ask("jobs/")) == before, "they were submitted again")


def a_wrong_token_is_named_but_not_shown():
    token = server.TOKEN[::-1]
    expect_secret(token, "wrong", farm("wrong", "--transforms", "0", token=token).ends(1, "refuses the token"))


def a_private_certificate_needs_its_authority():
    farm("tls", "--transforms", "0", url=server.TLS_URL).ends(1, "--lava-ca")
    expect("/api/" not in Path("tls.log").read_text(), "a request was sent all the same")
    farm("tls", "--transforms", "0", "--lava-ca", "tls.pem", url=server.TLS_URL).ends(0, "1 of 1 jobs passed")


enter(Path("/turntable/out/work"), "/turntable/build")
server.start()
run_checks("lava", four_transforms_pass_on_both_devices, lava_shows_the_cases_and_the_frame_rate, pages_are_followed,
           names_stay_text, a_crash_is_no_pass, ctrl_c_cancels_the_jobs, running_jobs_are_picked_up_after_a_kill,
           a_wrong_token_is_named_but_not_shown, a_private_certificate_needs_its_authority)
