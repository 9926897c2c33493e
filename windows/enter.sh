#!/bin/sh
# enter.sh ROOT WORK COMMAND…: runs a command in the Debian at ROOT, where the folder WORK is /scratch.
# It is started in mount and process namespaces of its own, so its mounts and Wine's services end with it.
set -eu
root=$1
mkdir -p "$root/scratch"
mount --bind "$2" "$root/scratch"
mount --rbind /dev "$root/dev"
mount -t proc proc "$root/proc"
mount -t tmpfs tmpfs "$root/tmp"
shift 2
exec chroot "$root" "$@"
