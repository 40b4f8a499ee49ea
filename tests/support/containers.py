"""Containers under buildah, which needs no daemon."""

import subprocess
from contextlib import contextmanager


def output_of(*words, **options):
    return subprocess.check_output(list(map(str, words)), **options)


@contextmanager
def container_of(image, folder):
    """Gives a function that makes a command run in the container, where `folder` is /data."""
    name = output_of("buildah", "from", "--pull=never", image, text=True).strip()
    folder.chmod(0o777)
    try:
        yield lambda *words: ["buildah", "run", "-v", f"{folder}:/data", name, "--", *words]
    finally:
        output_of("buildah", "rm", name)
