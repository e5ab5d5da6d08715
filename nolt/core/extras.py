"""The optional packages."""

from importlib import metadata


def install_hint(extra: str) -> str:
    """How to get an extra. It names the packages themselves, so it works without a clone of nolt."""
    try:
        wanted = [line.partition(";") for line in metadata.requires("nolt") or ()]
    except metadata.PackageNotFoundError:
        wanted = []
    packages = " ".join(f"'{name.strip()}'" for name, _, marker in wanted if f'extra == "{extra}"' in marker)
    in_clone = f"pip install '.[{extra}]'"
    return (
        f"Install it with: pip install {packages} (in a clone: {in_clone})"
        if packages
        else f"In a clone: {in_clone}"
    )
