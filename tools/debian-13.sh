# shellcheck shell=sh
# Takes files from Debian 13's packages into the build folder. The system and its apt are left as they are.

debian_mirror() {
    # shellcheck disable=SC2016
    mirror=${DEBIAN_MIRROR:-$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -n 1)}
    echo "${mirror:-http://deb.debian.org/debian}"
}

# The work of unpack_debian_13, in its folder: downloads the packages, and those of their dependencies that are libraries.
download_with_libraries() {
    apt-get -c apt.conf update --error-on=any || return
    apt-get -c apt.conf install --simulate --no-install-recommends "$@" >plan || return
    # shellcheck disable=SC2046
    apt-get -c apt.conf download "$@" $(sed -En 's/^Inst (z?lib[^ ]*) \(([^ ]*) .*/\1=\2/p' plan)
}

# unpack_debian_13 FOLDER PACKAGE... Unpacks those packages and the libraries that they need, unless that is done already.
# One written NAME/trixie-backports comes from the backports. Apt checks each against Debian's signed index.
unpack_debian_13() (
    folder=$1
    shift
    [ "$(cat "$folder/.complete" 2>/dev/null)" != "$*" ] || exit 0
    command -v apt-get >/dev/null || { echo "There is no apt-get to fetch Debian 13's packages with." >&2 && exit 1; }
    echo "Unpacking packages of Debian 13 in $folder" >&2
    work=$folder.partial
    rm -rf "$work"
    mkdir -p "$work/lists/partial" "$work/root" "$work/empty" && cd "$work" || exit
    trap 'rm -rf "$work"' EXIT
    case $* in
    */trixie-backports*) suites="trixie trixie-backports" ;;
    *) suites=trixie ;;
    esac
    for suite in $suites; do
        echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg target=Packages] $(debian_mirror) $suite main"
    done >sources.list
    : >status
    # The system's settings stay, for its proxy. Its hooks would change its own files.
    cat >apt.conf <<END
#clear APT::Update;
#clear APT::Architectures;
#clear APT::Default-Release;
Dir::State "$work"; Dir::State::status "$work/status"; Dir::Cache "$work";
Dir::Etc { SourceList "$work/sources.list"; SourceParts "$work/empty"; Preferences ""; PreferencesParts "$work/empty"; };
END
    download_with_libraries "$@" >log 2>&1 || { grep '^[EW]:' log >&2; exit 1; }
    # The files get today's date, so that a build sees them as changed.
    find . -maxdepth 1 -name '*.deb' | while read -r package; do
        dpkg-deb --fsys-tarfile "$package" | tar -x --touch -C root || exit
    done || exit
    echo "$*" >root/.complete
    rm -rf "$folder"
    mv root "$folder"
)

# Prints the prefix of Vulkan 1.4 headers for TURNTABLE_VULKAN_HEADERS, or nothing if the system's own will do. A
# build hides from the game all that is newer than its headers. If they cannot be fetched, it says so and fails.
current_vulkan_headers() {
    if ! printf '#include <vulkan/vulkan_core.h>\n#ifndef VK_VERSION_1_4\n#error\n#endif\n' | cc -E - >/dev/null 2>&1; then
        unpack_debian_13 "$PWD/build/vulkan-headers" libvulkan-dev libvulkan-volk-dev spirv-headers ||
            { echo "This system's Vulkan headers are older than 1.4, and Debian 13's could not be fetched." >&2 && return 1; }
        realpath build/vulkan-headers/usr
    fi
}

# Programs that are built here run on Debian 13's C library unless this system's is newer.
can_use_debian_13_libraries() {
    glibc=$(getconf GNU_LIBC_VERSION 2>/dev/null) && [ "${glibc#glibc 2.}" -le 41 ] && command -v apt-get >/dev/null
}

# The lavapipe of the backports, which has Vulkan 1.4 and ray tracing. tests/CMakeLists.txt links programs to run there.
unpack_new_lavapipe() {
    can_use_debian_13_libraries || return 0
    unpack_debian_13 "$PWD/build/new-lavapipe" mesa-vulkan-drivers/trixie-backports vulkan-validationlayers libvulkan1
    ln -sfr "$(find build/new-lavapipe/usr/lib -mindepth 2 -maxdepth 2 -type f -name 'ld-linux*')" build/new-lavapipe/ld.so
}
