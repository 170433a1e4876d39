# shellcheck shell=sh disable=SC2034
# For the scripts beside this file: what Debian and Ubuntu call the things that Turntable needs.
. tools/debian-13.sh

BUILD_PACKAGES="build-essential cmake ninja-build python3 libvulkan-dev libvulkan-volk-dev libzstd-dev libxxhash-dev
    liblzma-dev libjansson-dev libspng-dev spirv-headers glslang-tools libsdl2-dev libcurl4-openssl-dev
    libwayland-dev wayland-protocols libxcb-randr0-dev ?libastcenc-dev ?debian-archive-keyring"
DEMO_PACKAGES="mesa-vulkan-drivers vulkan-tools xvfb xauth"
TEST_PACKAGES="$DEMO_PACKAGES check pkg-config spirv-tools vulkan-validationlayers openssh-server openssh-client
    iproute2 procps file git weston ?astcenc ?gfxreconstruct"
APK_PACKAGES="aapt zipalign apksigner android-framework-res"
LINT_PACKAGES="clang-format clang-tidy flake8 mypy shellcheck"

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

# Installs those of the packages that are missing. One written ?NAME is left out where the distribution lacks it.
install_packages() {
    if ! command -v apt-get >/dev/null; then
        echo "This is not Debian or Ubuntu, so these are taken to be installed: $*" >&2
        return
    fi
    missing=
    for package in "$@"; do
        dpkg-query -W -f '${Status}\n' "${package#\?}" 2>/dev/null | grep -q 'ok installed' || missing="$missing $package"
    done
    [ -n "$missing" ] || return 0
    as_root apt-get -qq update
    wanted=
    for package in $missing; do
        name=${package#\?}
        if [ "$name" = "$package" ] || apt-cache policy "$name" | grep -q 'Candidate: [0-9]'; then
            wanted="$wanted $name"
        fi
    done
    [ -n "$wanted" ] || return 0
    echo "Installing$wanted" >&2
    # shellcheck disable=SC2086
    as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq install -y --no-install-recommends $wanted >/dev/null
}

# build FOLDER [CMAKE OPTION...]. Ninja is chosen only for a new folder, since an old one has its generator.
build() {
    folder=$1
    shift
    [ -f "$folder/CMakeCache.txt" ] || set -- -G Ninja "$@"
    cmake -B "$folder" --log-level=WARNING "$@"
    cmake --build "$folder" --parallel "$(nproc)"
}

# build_checked FOLDER [CMAKE OPTION...] A build for the tests: on Vulkan 1.4 headers, with warnings as errors.
build_checked() {
    headers=$(current_vulkan_headers) || return
    unpack_new_lavapipe
    build "$@" -DTURNTABLE_WERROR=ON -DTURNTABLE_VULKAN_HEADERS="$headers"
}
