"""Writes docs/keys.md from the table of commands."""

from pathlib import Path

from viewer.ui.commands.table import MENUS

INTRODUCTION = """# Keys

`?` shows these in the window. The keys 1 to 9 add quick labels, which Preferences changes. On a Mac, Ctrl is Cmd,
but Control for `,`, `.` and `M`, and full screen is Control+Cmd+F. [The guide](guide.md) tells what the mouse does.
"""


def page() -> str:
    lines = [INTRODUCTION]
    for title, commands in MENUS.items():
        lines.append(f"## {title.replace('&', '')}\n\n| Key | Command | |\n|---|---|---|")
        for command in (each for each in commands if each and each.keys):
            keys = " or ".join(f"`{key}`" for key in command.keys.split())
            lines.append(f"| {keys} | {command.text.rstrip('…')} | {command.tip} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    Path(__file__).with_name("keys.md").write_text(page(), "utf-8")
