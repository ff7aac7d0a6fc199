"""Open an OpenColorIO config, wherever it lies.

OpenColorIO takes `$` and `%` in the path of a LUT for a variable, even in the name of the config's
own folder, and has no way to escape them. So it is shown such a folder under another name.
"""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import PyOpenColorIO as ocio

from flowbrush.errors import FlowbrushError


@contextmanager
def opened_config(location: str) -> Iterator[Any]:
    """Make its processors within the block. Any failure of OpenColorIO's is put down to it."""
    aliases: dict[Path, Path] = {}
    with ExitStack() as stack:
        try:
            config = ocio.Config.CreateFromFile(location)
            folders = _search_folders(config)
            if misread := [each for each in folders if _is_misread(str(each)) and each.is_dir()]:
                scratch = tempfile.TemporaryDirectory(prefix="flowbrush-")
                root = Path(stack.enter_context(scratch))
                aliases = {each: _alias(each, root / str(i)) for i, each in enumerate(misread)}
                config.clearSearchPaths()
                for folder in folders:
                    config.addSearchPath(str(aliases.get(folder, folder)))
            yield config
        except (ocio.Exception, ocio.ExceptionMissingFile) as error:
            reason = " ".join(str(error).split()).rstrip(".")
            for folder, alias in aliases.items():
                reason = reason.replace(str(alias), str(folder))
            raise FlowbrushError(
                f"Cannot use the colour config {location} ({reason}); "
                f"give one that OpenColorIO {ocio.__version__} reads."
            ) from error


def _search_folders(config: Any) -> list[Path]:
    """Where its LUTs are looked for. Only what the config itself says can hold variables."""
    if not (home := config.getWorkingDir()):
        return []  # It is built in, or an archive.
    context = config.getCurrentContext()
    paths = [context.resolveStringVar(path).strip() for path in config.getSearchPaths()]
    return [Path(os.path.normpath(Path(home, path))) for path in paths or [""]]


def _is_misread(text: str) -> bool:
    return "$" in text or "%" in text


def _alias(folder: Path, link: Path) -> Path:
    """The link is made as far up as it can be, so that a LUT's path may begin with `..`."""
    top = next(each for each in (folder, *folder.parents) if _is_misread(each.name or str(each)))
    try:
        link.symlink_to(top, target_is_directory=True)
    except OSError:  # Windows lets few users make links.
        suffixes = {f".{extension}" for _, extension in ocio.FileTransform.getFormats()}
        for file in folder.rglob("*"):
            if file.suffix.lower() in suffixes and file.is_file():
                copy = link / file.relative_to(top)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, copy)
    return link / folder.relative_to(top)
