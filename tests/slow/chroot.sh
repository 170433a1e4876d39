# shellcheck shell=sh
# Debian 13 in a folder. It goes after common.sh.

root=${out:?}/root

# Runs a command on Debian 13, where the repository is /source. The mounts exist for that command alone, so that
# removing the build folder cannot reach through them.
inside() {
    # shellcheck disable=SC2016
    as_root unshare --mount sh -euc '
        root=$1
        shift
        mkdir -p "$root/source"
        mount --bind . "$root/source"
        mount --rbind /dev "$root/dev"
        mount -t proc proc "$root/proc"
        exec chroot "$root" env -i -C /source PATH=/usr/sbin:/usr/bin LC_ALL=C.UTF-8 "$@"' sh "$root" "$@"
}

install_debian_13() {
    install_packages debootstrap debian-archive-keyring
    if [ ! -e "$root/.complete" ]; then
        echo "Installing Debian 13 in $root"
        as_root rm -rf --one-file-system "$root"
        quietly as_root unshare --mount debootstrap --variant=minbase trixie "$root" "$(debian_mirror)"
        as_root touch "$root/.complete"
    fi
}

# install_backports PACKAGE... Installs them inside, from trixie-backports, unless they are there already.
install_backports() {
    echo "deb $(debian_mirror) trixie-backports main" |
        as_root tee "$root/etc/apt/sources.list.d/backports.list" >/dev/null
    echo 'APT::Default-Release "trixie-backports";' | as_root tee "$root/etc/apt/apt.conf.d/backports" >/dev/null
    # shellcheck disable=SC2016
    inside sh -euc '. tools/packages.sh; install_packages "$@"' sh "$@"
}
