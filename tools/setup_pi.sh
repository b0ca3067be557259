#!/usr/bin/env bash
# Sets muswitch up on 64-bit Raspberry Pi OS. Run it as the user who will use it; running it again is safe.
set -euo pipefail

usage() {
    cat <<'END'
Usage: tools/setup_pi.sh [--prefix FOLDER] [--extras LIST] [--no-system] [--dry-run]

  --prefix FOLDER  where the Python environment goes (default: ~/.local/share/muswitch)
  --extras LIST    optional parts, or "" for none (default: bedside,gpio); add train to train on the Pi
  --no-system      leave out what needs sudo: packages, groups, udev rules and the link in /usr/local/bin
  --dry-run        print the steps and change nothing
END
}

fail() {
    echo "Error: $1" >&2
    exit 2
}

step() {
    printf '+%s\n' "$(printf ' %q' "$@")"
    "$dry_run" || "$@"
}

as_root() {
    if ((EUID == 0)); then step "$@"; else step sudo "$@"; fi
}

read_flags() {
    while (($#)); do
        case "$1" in
        --prefix | --extras)
            (($# > 1)) || fail "$1 needs a value. See --help."
            if [[ $1 == --prefix ]]; then prefix=$(realpath -m -- "$2"); else extras=$2; fi
            shift
            ;;
        --no-system) system=false ;;
        --dry-run) dry_run=true ;;
        -h | --help) usage && exit ;;
        *) fail "There is no option $1. See --help." ;;
        esac
        shift
    done
}

check_machine() {
    # uname names the kernel, which is 64-bit on a Pi 4 even under a 32-bit system.
    [[ $(getconf LONG_BIT) == 64 ]] ||
        fail "This system is 32-bit, and numba needs 64. Write Raspberry Pi OS (64-bit) to the card."
    python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
        fail "muswitch needs Python 3.11 or later. Use Raspberry Pi OS Bookworm or a newer one."
    [[ -z ${SUDO_USER:-} || $EUID != 0 ]] ||
        fail "Under sudo it would be installed for root. Run it without; it calls sudo where it must."
}

install_packages() {
    local package missing=() packages=(python3-venv espeak-ng alsa-utils)
    # From Python 3.13 on, lgpio has no wheel, so the system's is borrowed.
    if [[ $extras == *gpio* ]] && apt-cache show python3-lgpio &>/dev/null; then packages+=(python3-lgpio); fi
    for package in "${packages[@]}"; do
        [[ $(dpkg-query --show --showformat='${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
            missing+=("$package")
    done
    if ((${#missing[@]})); then
        as_root apt-get update
        as_root apt-get install --yes --no-install-recommends "${missing[@]}"
    fi
}

install_muswitch() {
    # Without the system's packages: numba would load their SciPy at every start.
    [[ -x $venv/bin/pip ]] || step python3 -m venv "$venv"
    step "$venv/bin/pip" install --quiet --constraint "$project/constraints.txt" "$project${extras:+[$extras]}"
    local file site=("$venv"/lib/python3*/site-packages)
    for file in /usr/lib/python3/dist-packages/{lgpio.py,_lgpio*.so}; do
        if [[ $extras == *gpio* && -e $file && ! -e ${site[0]}/${file##*/} ]]; then
            step ln -sf "$file" "${site[0]}"
        fi
    done
}

grant_devices() {
    local group user
    user=$(id -un)
    step "$venv/bin/muswitch" service --folder "$prefix/udev" --replace --json
    as_root install -m 644 "$prefix/udev/99-muswitch.rules" /etc/udev/rules.d/
    # Until its module is loaded or the next boot, no rule applies to /dev/uinput. Not every kernel has it.
    as_root modprobe uinput || true
    as_root udevadm control --reload
    as_root udevadm trigger
    for group in dialout input audio gpio spi; do
        if getent group "$group" >/dev/null && [[ " $(id -nG "$user") " != *" $group "* ]]; then
            as_root usermod -aG "$group" "$user"
            echo "Log out and in again to join the group $group."
        fi
    done
    as_root ln -sf "$venv/bin/muswitch" /usr/local/bin/muswitch
}

project=$(realpath "$(dirname "$0")/..")
prefix=$HOME/.local/share/muswitch extras=bedside,gpio system=true dry_run=false
read_flags "$@"
venv=$prefix/venv

check_machine
if "$system"; then install_packages; fi
install_muswitch
if "$system"; then grant_devices; fi
status=0
step "$venv/bin/muswitch" doctor --compile || status=$?
"$dry_run" || echo "muswitch is installed: $venv/bin/muswitch"
if [[ $extras == *bedside* || $extras == *all* ]]; then
    echo "Next, start the station at every boot, and open the address that this prints on a phone:"
    printf '  %q service station ~/muswitch-station --listen 0.0.0.0 --install\n' "$venv/bin/muswitch"
fi
exit "$status"
