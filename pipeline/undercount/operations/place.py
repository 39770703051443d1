"""Finding a study's workspace and versions, and writing where the user asks."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from undercount.errors import InputError
from undercount.store import Workspace
from undercount.store.connection import Connection
from undercount.store.versions import check_version
from undercount.study import load_study


def locate(study_file: Path, workspace: Path | None) -> tuple[str, Workspace]:
    """A study's name and workspace."""
    return load_study(study_file).name, Workspace.locate(study_file.parent, workspace)


def published_version(results: Connection, study: str, number: int | None) -> int:
    """`number` if the results hold that version, or else the latest that stands."""
    [(published, standing)] = results.execute(
        """
        SELECT count(*), max(version) FILTER (withdrawn_at IS NULL) FROM versions WHERE study = ?
        """,
        [study],
    ).fetchall()
    return check_version(study, number, published, standing)


def own_files(study_file: Path, workspace: Workspace) -> list[Path]:
    """The study file, the files that it reads, and its databases."""
    from undercount.ingest.discovery import files_of

    study, folder = load_study(study_file), study_file.parent
    names = [study.estimation.denominators]
    for settings in study.lists.values():
        names += files_of(settings.path, folder) if settings.path else []
    read = (folder / name for name in names if name)
    return [study_file, workspace.warehouse, workspace.results, *read]


@contextmanager
def output_file(path: Path, keep: Iterable[Path] = ()) -> Iterator[Path]:
    """A draft to write, which becomes `path` once it is whole, unless that is a file to `keep`."""
    draft = path.with_name(f".{path.name}.part")
    try:
        if path.exists() and any(each.exists() and path.samefile(each) for each in keep):
            raise InputError(
                f"{path} is one of the study's own files, and would be lost. Choose another name."
            )
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.touch()
        try:
            yield draft
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except (PermissionError, IsADirectoryError, NotADirectoryError, FileExistsError) as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Choose another place."
        ) from None
