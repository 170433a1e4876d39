"""Turnip over Mesa's DRM shim. The driver compiles shaders, lays out images and builds command streams, but nothing
is executed, so no picture is checked. It runs in the Debian 13 folder. Arguments narrow the list of scenes."""
import json
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from lab import expect, lavapipe, run_checks

BUILD = Path("build/check").resolve()
WORK = Path("build/turnip/work").resolve()
ADRENOS = ("618", "750")
SKIPPED = 77

SCENES = """triangles dynamic_rendering suspended_rendering imageless negative_height flat_viewport rectangles culling
    minimap secondaries dynamic_secondaries subpasses multisampling shared_depth pre_rotated two_windows frag_coord
    derivatives quads interpolation_offset sample_position points geometry tessellation feedback libraries
    blit_to_screen copy_to_screen resolve_to_screen upload_to_screen read_back compute_to_screen sampled_depth
    sampled_samples state_around_copy copy_inside_query depth_alone unused_attachment untouched_layer soft_particles
    mapped_writes flushed_memory linear_image aliased_buffers update_templates push_descriptors descriptor_indexing
    pipeline_cache pipeline_uses dedicated_depth resized recorded_ahead threads undeclared_clipping depth_format_alone
    unused_stencil gpu_writes device_addresses exportable_memory relayed_completion wait_before_signal queue_families
    callbacks_and_names dynamic_blending bindless_buffers earlier_results accumulation no_window several_devices
    renewed_swapchain surviving_pipelines exported_fence linked_list written_addresses""".split()
RAY_SCENES = ("ray_query", "ray_query_by_addresses", "compacted_structure", "updated_structure")
CANNOT_RUN = {("618", "quads")}  # it has no subgroup quad operations
TURNINGS = (("0", "auto"), ("90", "shader"), ("mirror-270", "shader"), ("90", "compose"))

# The validation layer objects to a push whose set layout is gone. A template is replayed as plain writes, and then the
# same objection has another name.
OTHER_NAMES = {"VUID-vkCmdPushDescriptorSetWithTemplate-pData-01686": "VUID-VkWriteDescriptorSet-dstSet-00320"}

WINDOW = {"VK_INSTANCE_LAYERS": "VK_LAYER_TEST_window"}


def adreno(model):
    shim = next(Path("/usr/lib").glob("*/libfreedreno_noop_drm_shim.so"))
    manifest = next(Path("/usr/share/vulkan/icd.d").glob("freedreno_icd*"))
    return {"FD_GPU_ID": model, "VK_ICD_FILENAMES": str(manifest), "LD_PRELOAD": str(shim), "TU_DEBUG": "perf"}


def attempt(settings, *command):
    return subprocess.run(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                          text=True, errors="replace", timeout=300, env={**os.environ, **settings})


def succeed(settings, *command):
    done = attempt(settings, *command)
    expect(done.returncode == 0, settings.get("FD_GPU_ID"), command, done.stdout)
    return done.stdout


def result_of(settings, *command):
    succeed(settings, "turntable", *command, "--json", "result.json")
    return json.loads(Path("result.json").read_text())


def record(settings, scene, trace):
    return succeed({**settings, **WINDOW}, "turntable", "capture", "-o", trace, "--", "scenes", scene)


def complaints(output):
    """The driver's warnings without their numbers, and the names of the validation errors."""
    warnings = {re.sub(r"\b\d+(x\d+)*\b", "N", text) for text in re.findall(r"^(?:TU|MESA): .*", output, re.MULTILINE)}
    return warnings | set(re.findall(r"\b(?:VUID|SYNC|UNASSIGNED)-[\w:-]+", output))


def problems_of(model, scene):
    """Whatever goes wrong in recording and replaying that does not when the scene runs live. None if it cannot run."""
    driver, trace = adreno(model), f"{scene}-{model}.ttr"
    layers = "VK_LAYER_TEST_window:VK_LAYER_KHRONOS_validation"
    live = attempt({**driver, "VK_INSTANCE_LAYERS": layers}, "scenes", scene)
    if live.returncode == SKIPPED:
        return None
    expect(live.returncode == 0, model, scene, live.stdout)
    known = complaints(live.stdout)
    known |= {OTHER_NAMES[name] for name in known & OTHER_NAMES.keys()}
    problems = [f"capture: {new}" for new in complaints(record(driver, scene, trace)) - known]
    for transform, strategy in TURNINGS:
        done = attempt(driver, "turntable", "replay", trace, "--validate", "--transform", transform,
                       "--strategy", strategy)
        problems += [f"{transform} by {strategy}: {new}" for new in complaints(done.stdout) - known]
        errors = re.findall(r"^turntable: validation: .*", done.stdout, re.MULTILINE)
        are_all_named = errors and all(complaints(error) for error in errors)
        if done.returncode != (1 if are_all_named else 0):
            problems.append(f"{transform} by {strategy}: status {done.returncode}: {done.stdout[-600:]}")
    return [f"Adreno {model}, {scene}, {problem}" for problem in problems]


def the_scenes_record_and_replay_with_no_new_warning():
    pairs = [(model, scene) for model in ADRENOS for scene in sys.argv[1:] or SCENES]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        found = dict(zip(pairs, pool.map(lambda pair: problems_of(*pair), pairs)))
    skipped = {pair for pair, problems in found.items() if problems is None}
    problems = [problem for each in found.values() for problem in each or []]
    expect(not problems, *problems)
    expect(skipped <= CANNOT_RUN, "these scenes did not run", skipped - CANNOT_RUN)


def the_driver_does_warn():
    """Or else the check above could pass on a driver that has stopped saying anything."""
    expect(complaints(succeed({**adreno("750"), **WINDOW}, "scenes", "subpasses")), "TU_DEBUG=perf gave no warning")


def the_device_shows_its_own_version():
    for model in ADRENOS:
        device = result_of(adreno(model), "devices")["devices"][0]
        expect(model in device["name"] and re.fullmatch(r"1\.\d\.\d{1,3}", device["api_version"]), device["name"],
               device["api_version"])
    expect(device["api_version"] >= "1.4", device["api_version"])


def statistics(model, scene, *options):
    record(adreno(model), scene, "shaders.ttr")
    return result_of(adreno(model), "shaders", "shaders.ttr", "--validate", *options)["cases"]


def counts(pipeline):
    return {each["name"]: each["statistics"]["Instruction Count"] for each in pipeline["executables"]}


def shaders_gives_each_stage_at_each_transform():
    for model in ADRENOS:
        upright, turned = statistics(model, "pipeline_uses", "--transform", "0,90")
        expect([(each["pipeline"], each["variant"], each["used"]) for each in turned["pipelines"]] ==
               [(1, 1, True), (1, 2, True), (2, 1, False), (3, 1, True)], turned["pipelines"])
        expect(upright["pipelines"][0] == turned["pipelines"][0], "the offscreen variant has changed")
        offscreen, onscreen = turned["pipelines"][:2]
        expect(offscreen["executables"] != onscreen["executables"], "turning changed nothing")
        for case in (upright, turned):
            used = [counts(each) for each in case["pipelines"] if each["used"]]
            expect(set(used[0]) == {"VS", "Binning VS", "FS"} and set(used[-1]) == {"CS"}, used)
            expect(case["totals"]["Instruction Count"] == sum(sum(each.values()) for each in used) > 0, case["totals"])
        for case in statistics(model, "libraries", "--transform", "0,90"):
            names = [each["name"] for pipeline in case["pipelines"] for each in pipeline["executables"]]
            expect(sorted(names) == ["Binning VS", "FS", "VS"], names)


def a_worse_compiler_is_found_without_a_phone():
    """IR3_SHADER_DEBUG=nopreamble leaves work on uniforms in the shader, which stands in for a regression."""
    driver = {**adreno("750"), "MESA_SHADER_CACHE_DISABLE": "1"}
    record(driver, "triangles", "compiled.ttr")
    worse = "IR3_SHADER_DEBUG=nopreamble"
    Path("builds").write_text("".join(f"b{i} {worse if i >= 6 else ''}\n" for i in range(1, 9)))
    found = result_of(driver, "bisect", "compiled.ttr", "--builds", "builds", "--metric", "shaders",
                      "--transform", "90")
    expect((found["last_good"], found["first_bad"]) == ("b5", "b6") and found["step"]["executables"], found)
    for name, settings in (("a", {}), ("b", {}), ("c", dict([worse.split("=")]))):
        succeed({**driver, **settings}, "turntable", "shaders", "compiled.ttr", "--json", f"{name}.json")
    expect(Path("a.json").read_text() == Path("b.json").read_text(), "two runs differ")
    expect(attempt({}, "turntable", "compare", "a.json", "c.json").returncode == 1, "compare saw no regression")


def calls_to_the_driver(model, *command):
    """Records Turntable itself."""
    succeed(adreno(model), "turntable", "capture", "--no-pack", "-o", "driver.ttr", "--", "turntable", *command)
    return [json.loads(line) for line in succeed({}, "turntable", "dump", "driver.ttr").splitlines()]


def arguments_of(calls, name):
    return [call["args"] for call in calls if call["call"] == name]


def depth_allocation(calls):
    """The VkMemoryAllocateInfo of the last depth image, that memory type's flags, and whether it is dedicated to it."""
    image = [made["pImage"] for made in arguments_of(calls, "vkCreateImage")
             if "DEPTH_STENCIL" in str(made["pCreateInfo"]["usage"])][-1]
    binds = arguments_of(calls, "vkBindImageMemory")
    binds += [bind for call in arguments_of(calls, "vkBindImageMemory2") for bind in call["pBindInfos"]]
    memory = next(bind["memory"] for bind in binds if bind["image"] == image)
    info = next(made["pAllocateInfo"] for made in arguments_of(calls, "vkAllocateMemory") if made["pMemory"] == memory)
    types = arguments_of(calls, "ttDescribeGpu")[-1]["pMemory"]["memoryTypes"]
    is_dedicated = any(node.get("image") == image for node in info.get("pNext") or [])
    return info, types[info["memoryTypeIndex"]]["propertyFlags"], is_dedicated


def a_time_that_the_driver_never_gives_is_null():
    """The shim writes no query result, and Turnip gives up waiting for one with VK_TIMEOUT."""
    record(adreno("750"), "dedicated_depth", "timed.ttr")
    calls = calls_to_the_driver("750", "replay", "timed.ttr", "--json", "replay.json")
    replay = json.loads(Path("replay.json").read_text())
    expect([frame["gpu_ms"] for frame in replay["frames"]] == [None] * 4, replay["frames"])
    answers = [call["result"] for call in calls if call["call"] == "vkGetQueryPoolResults"]
    expect(answers and "VK_SUCCESS" not in answers and answers.count("VK_TIMEOUT") <= 1, answers)
    bench = result_of(adreno("750"), "bench", "timed.ttr", "--runs", "2")
    expect(bench["cases"][0]["gpu_ms"] is None and not bench["cases"][0]["passes"], bench["cases"][0])
    for result in (replay, bench):
        expect(any("GPU times are not known" in note for note in result["notes"]), result["notes"])


def a_turned_depth_image_keeps_its_dedicated_allocation():
    for model in ADRENOS:
        record(adreno(model), "dedicated_depth", "depth.ttr")
        for command in (["replay"], ["bench", "--quick", "--runs", "1"]):
            upright, turned = (depth_allocation(calls_to_the_driver(model, *command, "depth.ttr", "--transform", each))
                               for each in ("0", "90"))
            expect(turned[0]["allocationSize"] > upright[0]["allocationSize"], "it did not grow", upright, turned)
            expect(upright[2] and turned[2] and upright[1] == turned[1], model, command, upright, turned)


def a_depth_image_from_lavapipe_gets_no_cached_memory():
    """Lavapipe's one memory type has every flag."""
    for scene in ("triangles", "dedicated_depth"):
        record({"VK_ICD_FILENAMES": str(lavapipe("/"))}, scene, "lavapipe.ttr")
        for model in ADRENOS:
            for transform in ("0", "90"):
                calls = calls_to_the_driver(model, "replay", "lavapipe.ttr", "--transform", transform)
                expect("HOST_CACHED" in str(arguments_of(calls, "ttDescribeGpu")), "the driver has no cached type")
                expect("HOST_CACHED" not in str(depth_allocation(calls)[1]), model, scene, depth_allocation(calls))


def ray_queries_from_lavapipe_are_valid():
    for scene in RAY_SCENES:
        record({"VK_ICD_FILENAMES": str(lavapipe("/"))}, scene, "rays.ttr")
        for transform in ("0", "90"):
            succeed(adreno("750"), "turntable", "replay", "rays.ttr", "--validate", "--transform", transform)


WORK.mkdir(parents=True)
os.chdir(WORK)
os.environ.update(HOME=str(WORK), XDG_RUNTIME_DIR=str(WORK), NODEVICE_SELECT="1",
                  PATH=f"{BUILD}/bin:{BUILD}/tests/programs:/usr/bin", VK_ADD_LAYER_PATH=f"{BUILD}/tests/layers",
                  VK_LAYER_ENABLES="VK_VALIDATION_FEATURE_ENABLE_SYNCHRONIZATION_VALIDATION_EXT")
run_checks("turnip", the_device_shows_its_own_version, shaders_gives_each_stage_at_each_transform,
           a_worse_compiler_is_found_without_a_phone, a_time_that_the_driver_never_gives_is_null,
           a_turned_depth_image_keeps_its_dedicated_allocation, a_depth_image_from_lavapipe_gets_no_cached_memory,
           ray_queries_from_lavapipe_are_valid, the_driver_does_warn,
           the_scenes_record_and_replay_with_no_new_warning)
