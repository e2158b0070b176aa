#!/bin/busybox sh
# shellcheck shell=dash
# The first process of scripts/guest. It runs /job on the host's files, and powers off.
# Any failure ends it, upon which the kernel panics and QEMU exits with no status written.
set -e
/bin/busybox --install -s /bin
mkdir -p /proc /host /changes /new
mount -t proc proc /proc

depmod
modprobe -a virtio_pci 9pnet_virtio 9p overlay
mount -t 9p -o ro,trans=virtio,version=9p2000.L,cache=loose,msize=512000 host /host
mount -t tmpfs changes /changes
mkdir /changes/upper /changes/work
mount -t overlay -o lowerdir=/host,upperdir=/changes/upper,workdir=/changes/work root /new

mount -t proc proc /new/proc
mount -t sysfs sys /new/sys
mount -t devtmpfs dev /new/dev
mkdir /new/dev/pts /new/dev/shm
mount -t devpts pts /new/dev/pts
mount -t tmpfs shm /new/dev/shm
ln -s /proc/self/fd /new/dev/fd
ln -s fd/0 /new/dev/stdin
ln -s fd/1 /new/dev/stdout
ln -s fd/2 /new/dev/stderr
ip link set lo up
sysctl -q -p /sysctl.conf

# Not chroot, in which the kernel refuses user namespaces.
cp /bin/busybox /job /new/
# shellcheck disable=SC2016 # For the shell in the new root.
exec switch_root /new /busybox sh -c '
    /busybox stty -F /dev/ttyS1 raw
    { /bin/bash /job </dev/null 2>&1; echo $? >/dev/ttyS2; } | /busybox cat >/dev/ttyS1
    /busybox reboot -f'
