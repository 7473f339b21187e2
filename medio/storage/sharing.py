"""Keeping a recording's files open to everyone who could use them before a save.

A new file belongs to whoever made it, with their group and their umask. In a ward's shared folder that would take the
marks away from colleagues. Windows needs none of this, since a file there takes its folder's permissions.
"""

import os
import stat
import sys
from contextlib import suppress
from pathlib import Path

_READ_WRITE = 0o666
_ACCESS_LIST, _DEFAULT_ACCESS_LIST = "system.posix_acl_access", "system.posix_acl_default"


def share_like(path: Path, model: Path) -> None:
    """Give a file or folder of ours the owner, group and permissions of another, as far as the system allows."""
    if sys.platform == "win32":
        return
    wanted, is_folder = model.stat(), path.is_dir()
    for owner in (wanted.st_uid, -1):  # Only an administrator can give a file away.
        with suppress(OSError):
            os.chown(path, owner, wanted.st_gid, follow_symlinks=False)
            break
    if sys.platform == "linux":
        for name in (_ACCESS_LIST, _DEFAULT_ACCESS_LIST) if is_folder else (_ACCESS_LIST,):
            with suppress(OSError):  # Most files have no such list.
                os.setxattr(path, name, os.getxattr(model, name))
    with suppress(OSError):  # Some shares have no modes.
        os.chmod(path, mode_like(wanted, is_folder))


def mode_like(model: os.stat_result, is_folder: bool) -> int:
    """The permissions for a file or folder of ours, from those of another."""
    mode = stat.S_IMODE(model.st_mode)
    if stat.S_ISDIR(model.st_mode):
        mode |= stat.S_IRWXU  # A folder that is read-only for a moment must not shut us out of our own files for good.
    # Colleagues must be able to clear away each other's files, so our folders are never sticky.
    return mode & (~stat.S_ISVTX if is_folder else _READ_WRITE)


def is_shared_like(folder: Path, model: Path) -> bool:
    """Whether a folder has the group of another, and is not sticky."""
    status = folder.stat()
    return status.st_gid == model.stat().st_gid and not status.st_mode & stat.S_ISVTX


def is_ours(path: Path) -> bool:
    """Whether this user owns a file or folder, and it is no link."""
    return sys.platform != "win32" and not path.is_symlink() and path.stat().st_uid == os.geteuid()


def is_protected(path: Path) -> bool:
    """Whether nobody may write to it. An administrator could, but must not undo what was done on purpose."""
    return not path.stat().st_mode & 0o222


def is_guarded_by_sticky_folder(path: Path) -> bool:
    """Whether the folder lets only the file's owner replace or remove it."""
    if sys.platform == "win32":
        return False
    folder = path.parent.stat()
    return bool(folder.st_mode & stat.S_ISVTX) and os.geteuid() not in (0, folder.st_uid, path.lstat().st_uid)


def can_overwrite(path: Path) -> bool:
    """Whether writing into a file is allowed, and would not also change a backup that is linked to it."""
    return not path.is_symlink() and path.stat().st_nlink == 1 and os.access(path, os.W_OK)


def replacing_shuts_out(new: Path, old: Path) -> bool:
    """Whether the owner or the group of `old` would have less access to `new`."""
    before, after = old.stat(), new.stat()
    owner_rights, group_rights, anyones_rights = (before.st_mode >> shift & 0o6 for shift in (6, 3, 0))
    if before.st_gid != after.st_gid and group_rights & ~anyones_rights:
        return True
    if before.st_uid in (0, after.st_uid):
        return False
    rights_left = group_rights if _is_member(before.st_uid, after.st_gid) else anyones_rights
    return bool(owner_rights & ~rights_left)


def _is_member(user: int, group: int) -> bool:
    if sys.platform == "win32":
        return False
    import pwd

    try:
        account = pwd.getpwuid(user)
    except KeyError:
        return False
    return group in os.getgrouplist(account.pw_name, account.pw_gid)
