"""Puts the sample company into a results folder."""

import shutil
from pathlib import Path

from adequa.tasks.examples.sample.company import write_sample
from adequa.tasks.storage.folder.files import unfinished_beside


def demo_study(out: Path) -> Path:
    """Written anew each time, and moved in file by file so that another demo never reads half of one."""
    folder = out / ".sample"
    draft = unfinished_beside(folder)
    try:
        study = write_sample(draft)
        folder.mkdir(exist_ok=True)
        for path in draft.iterdir():
            path.replace(folder / path.name)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return folder / study.name
