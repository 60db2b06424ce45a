#!/bin/bash
# Runs the scripts that the host sends over a virtio port. A request is a tag and a script, each
# ended by NUL; the reply is the script's output, then a line with the tag and its exit status.
until port=$(compgen -G "/dev/vport*"); do sleep 0.1; done
exec 3<>"$port"
while IFS= read -r -d '' tag <&3 && IFS= read -r -d '' script <&3; do
    (
        set -eo pipefail
        eval "$script"
    ) </dev/null >/run/command-output 2>&1 3>&-
    status=$?
    [ -s /run/command-output ] && cat /run/command-output >&3
    printf '%s %s\n' "$tag" "$status" >&3
done
