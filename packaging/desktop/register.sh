#!/bin/sh
# Add this copy of Leslie to your applications menu, and let it open .leslie files.
# `register.sh --remove` undoes that. Run it again after moving the folder.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
data=${XDG_DATA_HOME:-$HOME/.local/share}
entry=$data/applications/leslie.desktop
type=$data/mime/packages/leslie.xml
icon=$data/icons/hicolor/scalable/apps/leslie.svg

mkdir -p "${entry%/*}" "${type%/*}" "${icon%/*}"
if [ "${1:-}" = --remove ]; then
    rm -f "$entry" "$type" "$icon"
    echo "Leslie is no longer in the applications menu."
else
    # Exec has its own quoting, whose backslashes the file's syntax doubles again.
    program=$(printf %s "$here/leslie-gui" | sed 's/["`$\\]/\\&/g; s/\\/\\\\/g; s/%/%%/g')
    { grep -v '^Exec=' "$here/leslie.desktop"; printf 'Exec="%s" %%f\n' "$program"; } >"$entry"
    cp "$here/leslie.xml" "$type"
    cp "$here/_internal/leslie_gui/resources/icons/leslie.svg" "$icon"
    echo "Leslie is in the applications menu, and opens .leslie files."
fi
if command -v update-mime-database >/dev/null; then update-mime-database "$data/mime"; fi
if command -v update-desktop-database >/dev/null; then update-desktop-database "${entry%/*}"; fi
