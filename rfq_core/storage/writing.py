"""Write files so that a failure loses nothing, and a success changes only their content."""

import errno
import os
import secrets
import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from rfq_core.errors import InputError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def write_atomically(path: Path, content: bytes) -> None:
    """Whatever happens, `path` holds either what it held before or all of `content`."""
    write_together({path: content})


def write_together(contents: Mapping[Path, bytes]) -> None:
    """Write a draft of every file before replacing any, so that a full disk changes none.

    A file keeps its permissions and its owner, and links to it keep leading to it.
    """
    drafts: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            with _explained(path):
                if path.is_file() or not path.exists():
                    drafts[path] = real_path(path).with_name(f".{secrets.token_hex(6)}.part")
                    _write_draft(drafts[path], real_path(path), content)
        for path, content in contents.items():
            with _explained(path):
                if path not in drafts:  # a device or a pipe, which a rename would destroy
                    path.write_bytes(content)
                elif path.exists() and path.stat().st_nlink > 1:
                    _overwrite(path, content, drafts.pop(path))
                else:
                    os.replace(drafts[path], real_path(path))
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def real_path(path: Path) -> Path:
    """Where a path leads, through links and folders that may not exist yet."""
    return Path(os.path.realpath(path))


def lack_of_room(error: BaseException | None) -> str | None:
    """A message, if `error` or one behind it says that a disk is full."""
    while error is not None:
        if isinstance(error, OSError) and error.errno in _NO_ROOM:
            return f"The disk is full ({error.strerror}). Free some space, or choose another disk."
        error = error.__cause__ or error.__context__
    return None


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        mend = lack_of_room(error) or f"{error.strerror}. Choose another place."
        raise InputError(f"{path} could not be written. {mend}") from error


def _write_draft(draft: Path, target: Path, content: bytes) -> None:
    try:
        earlier = target.stat()
    except FileNotFoundError:
        earlier = None
    if earlier and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, "It is read-only")
    draft.parent.mkdir(parents=True, exist_ok=True)
    # Private from the start, in case the file that it replaces is.
    mode = 0o600 if earlier else 0o666
    with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    if earlier:
        for owner in (-1, earlier.st_uid):  # most users may set the group, but not the owner
            with suppress(OSError, AttributeError):  # Windows has no chown
                os.chown(draft, owner, earlier.st_gid)
        with suppress(OSError):  # some file systems have no modes
            draft.chmod(stat.S_IMODE(earlier.st_mode))


def _overwrite(path: Path, content: bytes, draft: Path) -> None:
    """A rename would part a file from its hard links. The draft stays if this stops halfway."""
    size, touched = path.stat().st_size, False
    try:
        with open(path, "ab") as file:  # growing comes first, since it is what may find no room
            file.write(content[size:])
        touched = True
        with open(path, "r+b") as file:
            file.write(content[:size])
            file.truncate(len(content))
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        if touched:
            raise InputError(
                f"{path} was only partly written ({error.strerror}). Its new content is whole "
                f"in {draft}: rename that."
            ) from error
        draft.unlink()
        os.truncate(path, size)
        raise
    draft.unlink()
