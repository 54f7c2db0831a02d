"""Write files so that a failure loses nothing, and a success changes only their content."""

import errno
import os
import secrets
import stat
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from rfq_core.errors import InputError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_DRAFTS = ".rfq-" + "[0-9a-f]" * 12 + ".part"
# Seconds: the longest wait for another writer, and with no lock the age of an abandoned draft.
_LOCK_WAIT, _ABANDONED_AFTER = 10, 3600


def write_atomically(path: Path, content: bytes) -> None:
    """Whatever happens, `path` holds either what it held before or all of `content`."""
    write_together({path: content})


def write_together(
    contents: Mapping[Path, bytes], remove_others: Callable[[], None] = lambda: None
) -> None:
    """Write a draft of every file before replacing any, so that a full disk changes none.

    Then the old files go, by `remove_others` too, before the new ones take their places in order.
    So a process that is killed leaves old files or new ones, and never both. The first file is
    never absent. A file keeps its permissions and its owner, and links to it keep leading to it.
    """
    files = [path for path in contents if path.is_file() or not path.exists()]
    drafts: dict[Path, Path] = {}
    with ExitStack() as cleanup:
        for folder, path in sorted({real_path(path).parent: path for path in files}.items()):
            with _explained(path):
                cleanup.enter_context(_claimed(folder))
        cleanup.callback(_discard, drafts)
        for path in files:
            with _explained(path):
                drafts[path] = real_path(path).with_name(f".rfq-{secrets.token_hex(6)}.part")
                _write_draft(drafts[path], real_path(path), contents[path])
        remove_others()
        for path in files[1:]:
            with _explained(path):
                if _has_hard_links(path):
                    os.truncate(path, 0)
                else:
                    real_path(path).unlink(missing_ok=True)
        for path, content in contents.items():
            with _explained(path):
                if path not in drafts:  # a device or a pipe, which a rename would destroy
                    path.write_bytes(content)
                elif _has_hard_links(path):
                    # Under another name, as the only whole copy must not be cleared as a draft.
                    _overwrite(path, content, drafts[path].rename(drafts[path].with_suffix(".new")))
                else:
                    os.replace(drafts[path], real_path(path))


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


@contextmanager
def _claimed(folder: Path) -> Iterator[None]:
    """Keep other writers of ours out of a folder, and clear the drafts of any that were killed."""
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as held:
        alone = False
        with suppress(OSError):  # Windows, and some file systems, cannot lock a folder
            descriptor = os.open(folder, os.O_RDONLY)
            held.callback(os.close, descriptor)
            alone = _lock(descriptor)
        for draft in folder.glob(_DRAFTS):
            with suppress(OSError):
                if alone or time.time() - draft.lstat().st_mtime > _ABANDONED_AFTER:
                    draft.unlink()
        yield


def _lock(descriptor: int) -> bool:
    if sys.platform != "win32":
        import fcntl

        deadline = time.monotonic() + _LOCK_WAIT
        while time.monotonic() < deadline:
            with suppress(BlockingIOError):
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return True
            time.sleep(0.05)
    return False


def _discard(drafts: Mapping[Path, Path]) -> None:
    for draft in drafts.values():
        with suppress(OSError):
            draft.unlink()


def _has_hard_links(path: Path) -> bool:
    return path.exists() and path.stat().st_nlink > 1


def _write_draft(draft: Path, target: Path, content: bytes) -> None:
    try:
        earlier = target.stat()
    except FileNotFoundError:
        earlier = None
    if earlier and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, "It is read-only")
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
    size = path.stat().st_size
    touched = size == 0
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
