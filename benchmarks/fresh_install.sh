#!/usr/bin/env bash
# Prove the installation on a minimal Debian: make demo, make test, a wheel and a git URL.
# Needs root and debootstrap. Usage: benchmarks/fresh_install.sh FOLDER [MIRROR]
set -euo pipefail
checkout=$(git -C "$(dirname "$0")" rev-parse --show-toplevel)
root=$(realpath -m "$1")

[ -x "$root/usr/bin/make" ] ||
    debootstrap --variant=minbase --include=python3,make,git bookworm "$root" ${2:+"$2"}
git clone -q "$checkout" "$root/biohil"

# A network that inspects TLS needs this machine's certificates in there too.
cp /etc/resolv.conf /etc/hosts "$root/etc/"
cp /etc/ssl/certs/ca-certificates.crt "$root/certificates.crt"

cat >"$root/prove.sh" <<'INSIDE'
set -euo pipefail
cd /biohil
make demo
echo "The demo again, with an empty cache:"
time BIOHIL_CACHE=$(mktemp -d) make demo

.venv/bin/uv build -q -o /wheel
mkdir -p /project/analog && cd /project
echo 'raise SystemExit("a user module was imported")' | tee codec.py >analog/__init__.py
for package in /wheel/*.whl git+file:///biohil; do
    python3 -m venv --clear /installed
    /installed/bin/pip install -q "$package"
    BIOHIL_CACHE=$(mktemp -d) /installed/bin/biohil run
done

cd /biohil
make test
INSIDE

# The mounts belong to this command alone, and end with it.
unshare --mount sh -c '
    mount -t proc proc "$0/proc" && mount --rbind /dev "$0/dev" &&
    exec chroot "$0" env -i HOME=/root PATH=/usr/sbin:/usr/bin LANG=C.UTF-8 \
        SSL_CERT_FILE=/certificates.crt PIP_CERT=/certificates.crt bash /prove.sh' "$root"
