# shellcheck shell=sh
# What the slow suites share. Each runs from the top of the repository, and keeps its files in $out.
. tools/packages.sh
export LC_ALL=C.UTF-8

out=$PWD/build/${0##*/}
mkdir -p "$out"

fail() {
    echo "${0##*/}: $*" >&2
    exit 1
}

# The ordinary build, which a suite compares its own with. It is the one that tools/check makes.
native=$PWD/build/check
build_native() {
    build_checked "$native"
}

# configure FOLDER [CMAKE OPTION...] As build_checked, for a suite that builds only some targets.
configure() {
    headers=$(current_vulkan_headers)
    [ -f "$1/CMakeCache.txt" ] || quietly cmake -B "$@" -G Ninja -DTURNTABLE_WERROR=ON -DTURNTABLE_VULKAN_HEADERS="$headers"
}

# run_tests FOLDER [CTEST OPTION...]
run_tests() {
    ctest --parallel "$(nproc)" --output-on-failure --no-tests=error --test-dir "$@"
}

# with_window FOLDER COMMAND... The window layer of that build gives the scenes a swapchain with no display.
with_window() {
    layers=$1/tests/layers
    shift
    env VK_ADD_LAYER_PATH="$layers" VK_INSTANCE_LAYERS=VK_LAYER_TEST_window "$@"
}

# quietly COMMAND... Shows what the command printed only if it fails.
quietly() {
    "$@" >"$out/last.log" 2>&1 </dev/null && return
    status=$?
    cat "$out/last.log" >&2
    fail "status $status from: $*"
}

# lavapipe ROOT: the manifest of that system's lavapipe.
lavapipe() {
    find "$1/usr/share/vulkan/icd.d" -name 'lvp_icd*.json' ! -name '*.i686.json' | head -n 1
}

# Where a sanitizer's log_path should lead.
reports=$out/reports

clear_reports() {
    rm -rf "$reports"
    mkdir "$reports"
}

expect_no_reports() {
    [ -n "$(ls "$reports")" ] || return 0
    # The newest come first.
    find "$reports" -type f -printf '%T@ %p\n' | sort -rn | cut -d ' ' -f 2- | xargs -d '\n' head -q -n 60 | head -n 200 >&2
    fail "the sanitizer's reports are in $reports"
}

# build_for_devices: as much of the ordinary build as the suites of the transports use.
build_for_devices() {
    configure "$native"
    quietly cmake --build "$native" --parallel "$(nproc)" --target manual VkLayer_turntable scenes window_layer
}
