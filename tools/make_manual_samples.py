"""Write a zip of the programs in the manuals of some releases, for tests/formats.

    python tools/make_manual_samples.py tests/formats/manuals.zip d69e924 429c759 e212aa8

A page whose programs have not changed since the release before is left out.
"""

import re
import subprocess
import sys
import zipfile

PROGRAM = re.compile(r"^```(?:python|console|\w+ title=).*?^```\n", re.DOTALL | re.MULTILINE)


def git(*arguments):
    return subprocess.check_output(["git", *arguments], encoding="utf-8")


path, *releases = sys.argv[1:]
seen = {""}
with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
    for release in releases:
        for page in git("ls-tree", "-r", "--name-only", release, "README.md", "docs").split():
            text = git("show", f"{release}:{page}") if page.endswith(".md") else ""
            if (programs := "".join(PROGRAM.findall(text))) not in seen:
                seen.add(programs)
                archive.writestr(f"{release}/{page}", programs)
