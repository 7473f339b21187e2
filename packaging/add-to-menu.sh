#!/bin/sh
# Puts this folder's medtrace in the user's application menu. Run it again after moving the folder.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
share=${XDG_DATA_HOME:-$HOME/.local/share}
mkdir -p "$share/applications" "$share/icons/hicolor/scalable/apps"
cp "$here/medtrace.svg" "$share/icons/hicolor/scalable/apps/"
{
    grep -v '^Exec=' "$here/medtrace.desktop"
    printf 'Exec="%s/medtrace" %%f\n' "$here"
} > "$share/applications/medtrace.desktop"
echo "medtrace is now in the application menu."
