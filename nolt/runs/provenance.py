"""The one rule for when stored work still counts, in a run, a sweep's job and a training.

Work counts if the same settings, input files and code made it. Anything else in its folder is neither reused
nor replaced without ``overwrite``. The one exception is nolt's own code in another release, since stored work
must outlive an upgrade.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from nolt.core import code
from nolt.core.errors import NoltError
from nolt.core.installation import VERSION

WAY_OUT = "Choose another folder, or add overwrite=true to replace it."


@dataclass(frozen=True)
class Provenance:
    """What made a result.

    Attributes:
        settings: by dotted key.
        inputs: the digests of the graph's files and the checkpoint.
        own_code: see :func:`nolt.core.code.own_code`; ``None`` from a release that did not record it.
        version, package: nolt's release, and the digest of its files.
    """

    settings: Mapping[str, Any]
    inputs: list[str]
    own_code: Mapping[str, str] | None
    version: str
    package: str

    @classmethod
    def of(
        cls, settings: Mapping[str, Any], parts: Iterable[object], inputs: Iterable[str] = ()
    ) -> "Provenance":
        return cls(settings, list(inputs), code.own_code(parts), VERSION, code.package_digest(code.PACKAGE))

    def to_store(self) -> "Provenance":
        """Without the files that the work itself has written to since it began."""
        return replace(self, own_code=code.without_outputs(self.own_code or {}))

    def require_same(self, stored: "Provenance", holder: str, differs: str = "with another") -> None:
        """Refuse unless ``stored`` work counts. ``holder`` starts the message: "FOLDER holds a run"."""
        if changed := _differing(stored.settings, self.settings):
            raise NoltError(f"{holder} {differs} {', '.join(changed[:4])}. {WAY_OUT}")
        recorded = stored.inputs or stored.own_code is not None  # Before 0.2, a folder's files were not.
        if recorded and stored.inputs != self.inputs:
            raise NoltError(f"{holder} on other contents of the checkpoint or the graph's files. {WAY_OUT}")
        then, now = stored.own_code or {}, self.own_code or {}
        same_release = stored.version == self.version
        # Another release may have listed the user's code under other names.
        edited = [name for name in then if now.get(name) != then[name] and (same_release or name in now)]
        if same_release and stored.package != self.package:
            edited.append("nolt itself")
        if edited:
            raise NoltError(f"{holder} by other code: {', '.join(edited[:4])} has changed since. {WAY_OUT}")


def protect_checkpoint(checkpoint: str | Path | None, folder: Path) -> None:
    """Not even ``overwrite`` replaces the file that the work starts from."""
    if checkpoint is not None:
        source = Path(checkpoint).expanduser().resolve()
        if source in (folder.resolve(), (folder / "learner.pt").resolve()) or any(
            (folder / work).resolve() in source.parents for work in ("prior", "imitation")
        ):
            raise NoltError(f"This would replace its own checkpoint, {checkpoint}. Choose another folder.")


def _differing(before: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    return sorted(key for key in before.keys() | now.keys() if before.get(key) != now.get(key))
