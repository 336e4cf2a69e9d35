"""Follows a page of the manual as a reader would. As a script, it draws the pages' figures again.

On each page, in order: a block with a title is saved under that name, and `sh` and `python` blocks
are run. A command may end in `# exits with N`. Blocks marked `bash` are for other machines.
An image's title is the file, written by the page's example, of which the image is a copy.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
FIGURE = re.compile(r'!\[[^]]+\]\((\S+) "(\S+)"\)')
PAGES = sorted(Path(__file__).parent.rglob("*.md"))


def has_example(page: Path) -> bool:
    return any(kind in ("sh", "python") for kind, _, _ in BLOCK.findall(page.read_text()))


def figures(page: Path) -> dict[Path, str]:
    """Each image of the page, with the name under which its example writes it."""
    return {page.parent / image: written for image, written in FIGURE.findall(page.read_text())}


def follow(page: Path, folder: Path) -> None:
    for kind, title, body in BLOCK.findall(page.read_text()):
        if title:
            (folder / title).parent.mkdir(exist_ok=True)
            (folder / title).write_text(body)
        elif kind == "python":
            _run([sys.executable, "-c", body], folder)
        elif kind == "sh":
            for line in body.replace("\\\n", "").splitlines():
                stated = re.search(r"# exits with (\d)$", line)
                _run(["bash", "-c", line], folder, int(stated[1]) if stated else 0)


def _run(words: list[str], folder: Path, code: int = 0) -> None:
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        words, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    if done.returncode != code:
        raise RuntimeError(f"{words} exited with {done.returncode}\n{done.stdout}\n{done.stderr}")


def redraw(page: Path) -> None:
    with TemporaryDirectory() as folder:
        follow(page, Path(folder))
        for image, written in figures(page).items():
            shutil.copyfile(Path(folder, written), image)
            print(image.resolve())


if __name__ == "__main__":
    for each in [Path(name) for name in sys.argv[1:]] or filter(figures, PAGES):
        redraw(each)
