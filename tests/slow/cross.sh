# shellcheck shell=sh
# For the suites that build for another architecture. Its packages are only unpacked, and qemu runs its programs.
. tests/slow/common.sh

root=$out/root

# unpack ARCHITECTURE PACKAGE... Into $root, with all that they need. Apt keeps a state apart from the system's.
unpack() {
    [ "$(cat "$root/.complete" 2>/dev/null)" != "$*" ] || return 0
    wanted=$*
    architecture=$1
    shift
    echo "Unpacking the packages for $architecture"
    rm -rf "$root" "$out/apt"
    mkdir -p "$root" "$out/apt/lists/partial" "$out/apt/archives/partial"
    : >"$out/apt/status"
    for action in update "install --download-only --no-install-recommends -y $*"; do
        # shellcheck disable=SC2086
        quietly apt-get -o Dir::State="$out/apt" -o Dir::State::status="$out/apt/status" -o Dir::Cache="$out/apt" \
            -o APT::Architecture="$architecture" -o APT::Architectures="$architecture" $action
    done
    find "$out/apt/archives" -name '*.deb' -print0 | xargs -0 -I PACKAGE dpkg -x PACKAGE "$root"
    # An absolute link would lead out of the root.
    find "$root" -type l -lname '/*' | while read -r link; do
        ln -sfnr "$root$(readlink "$link")" "$link"
    done
    rm -rf "$out/apt"
    echo "$wanted" >"$root/.complete"
}

# cross_build ARCHITECTURE TRIPLET QEMU [PACKAGE...] Into $out/build.
cross_build() {
    architecture=$1 triplet=$2 qemu=$3
    shift 3
    install_packages "gcc-$triplet" "libc6-dev-$architecture-cross" qemu-user
    unpack "$architecture" libc6-dev libvulkan-dev libvulkan-volk-dev libzstd-dev libxxhash-dev libjansson-dev liblzma-dev \
        libspng-dev spirv-headers check "$@"
    libraries=$(find "$root/usr/lib" -maxdepth 1 -name '*-linux-gnu')
    # The compiler would take its own C library first, which need not be the one that the programs run with.
    PKG_CONFIG_SYSROOT_DIR=$root PKG_CONFIG_LIBDIR=$libraries/pkgconfig build_checked "$out/build" \
        -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_C_COMPILER="$triplet-gcc" -DCMAKE_SYSROOT="$root" \
        -DCMAKE_C_FLAGS="-B$libraries -Wno-psabi" -DCMAKE_LIBRARY_ARCHITECTURE="${libraries##*/}" \
        -DCMAKE_FIND_ROOT_PATH_MODE_PROGRAM=NEVER -DCMAKE_FIND_ROOT_PATH_MODE_INCLUDE=ONLY \
        -DCMAKE_FIND_ROOT_PATH_MODE_LIBRARY=ONLY -DCMAKE_CROSSCOMPILING_EMULATOR="$qemu;-L;$root" \
        -DTURNTABLE_TEST_SECONDS=600
}

# The suites that start no other program.
run_portable_tests() {
    run_tests "$out/build" --tests-regex '^(codec|container|structures|transform)/'
}

# The `turntable` of the other architecture.
foreign() {
    timeout 600 "$qemu" -L "$root" "$out/build/bin/turntable" "$@"
}
