"""The site files that a board works with: its own, and the set-ups that were made on it."""

import hashlib
import re
import tomllib
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from config.loading import load_site, parse_site
from config.site import Site
from daq.errors import InputError
from services.storage.atomic import replacing
from services.storage.folder import DataFolder, file_name
from services.storage.run_catalog import Run


def version_of(site: Site) -> str:
    """A digest of a site file. A change names the one that it saw, so that none is overwritten."""
    return hashlib.sha256(site.text.encode()).hexdigest()[:16]


def checked(text: str, path: Path) -> Site:
    """Parses a site file that the board has made. An error names no line, as nobody sees one."""
    try:
        return parse_site(text, path)
    except InputError as error:
        where = rf"(?m)^{re.escape(str(path))}(:\d+)?: ((site|rigs\.[^.:]+)(\.|: ))?(channels: )?"
        raise InputError(re.sub(where, "", str(error))) from None


@dataclass(frozen=True)
class Sites:
    """The site files of a board. `own` is the board's, as the daemon has read it."""

    own: Site
    folder: DataFolder

    def path_of(self, name: str) -> Path:
        """Where the set-up of this name is, or would be."""
        return self.folder.sites / f"{file_name(name)}.toml"

    def set_ups(self) -> tuple[list[Site], list[str]]:
        """The set-ups, the last changed first, and what is wrong with any that cannot be used."""
        sites, problems = [], []
        for path in sorted(self.folder.sites.glob("[!.]*.toml"), key=lambda p: -p.stat().st_mtime):
            try:
                site = load_site(path)
                if (proper := self.path_of(site.name)) != path:
                    raise InputError(f"{path}: a set-up with its name must be in {proper.name}.")
                sites.append(site)
            except InputError as error:
                problems.append(str(error))
        return sites, problems

    def set_up(self, name: str) -> Site:
        """The set-up of this name, as its file is now."""
        if not (path := self.path_of(name)).is_file():
            raise InputError(f"this board has no site file for {name!r}.")
        if (site := load_site(path)).name != name:
            raise InputError(f"{path} has been given another name. Call it {name!r} again.")
        return site

    def get(self, name: str) -> Site:
        """The board's own site or a set-up."""
        return self.own if name == self.own.name else self.set_up(name)

    @staticmethod
    def name_in(run: Run) -> str:
        """The name of the site that a run was last judged with."""
        return str(tomllib.loads(run.versions[-1].site_text).get("site", {}).get("name"))

    def check_free(self, name: str) -> None:
        """Raises `InputError` unless a new set-up may have this name."""
        if name == self.own.name or self.path_of(name).exists():
            raise InputError(f"there is a set-up called {name!r} already. Choose another name.")

    def write(self, new: Site, old: Site | None) -> None:
        """Writes a site file, if it is still as `old` has it. With no `old`, it must be new."""
        if new.path.resolve().is_relative_to(Path(str(files("config"))).resolve()):
            raise InputError(
                "this site file is an example that comes with rigwatch, so it is not changed. "
                "Make your own with `rigwatch init`."
            )
        try:
            self.folder.sites.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot write in {self.folder.path}: {error.strerror}.") from None
        with self.folder.locked("sites.lock", 5):
            if old is None:
                self.check_free(new.name)
            elif load_site(old.path).text != old.text:
                raise InputError(
                    f"{old.path} has been changed since it was read, so it is left as it is. "
                    + ("Run `rigwatch reload` first." if old is self.own else "Reload the page.")
                )
            path = new.path.resolve()  # a link stays a link
            mode = path.stat().st_mode if old else None
            with replacing(path) as draft:
                if mode is not None:
                    draft.chmod(mode)
                draft.write_bytes(new.text.encode())
