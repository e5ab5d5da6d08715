"""``nolt export``: a store's files, without a request and without torch."""

from datetime import datetime
from pathlib import Path

from nolt.cli.store_arguments import split_seeds, store_arguments, unquoted
from nolt.cli.store_folder import NAMING_NODES, StoreResults, export_forms, file_names
from nolt.core.errors import NoltError, check_choice
from nolt.core.formatting import counted, show
from nolt.crawl.export.sharing import Sharing, read_key
from nolt.crawl.store.database import opened_store
from nolt.crawl.store.reader import StoreReader, reading
from nolt.runs.ownership import OutputFolder

USAGE = """nolt export store=crawl.db hydra.run.dir=FOLDER

Writes the files of a crawl or a review from its store. It makes no request, and does not change the store.

  export=[gexf]           further forms: graphml, gexf or ris, and for a review csv
  columns=[followers]     keep only these attributes; [] keeps none
  pseudonyms=KEYFILE      replace every id with a pseudonym, under a key that is made if the file is absent;
                          attributes are then left out unless columns names them
  overwrite=true          replace files in the folder that are not this store's results"""
_KEYS = ("hydra.run.dir", "export", "columns", "pseudonyms", "overwrite")
_OWN_COLUMNS = ("target", "kept_out", "note")


def main(argv: list[str]) -> None:
    given = {key: value for key, value in store_arguments(argv, USAGE, _KEYS).items() if value != "null"}
    for key in ("hydra.run.dir", "pseudonyms"):
        if given.get(key) == "":  # as after an unset $VARIABLE
            raise NoltError(f"{key} is empty. Set it to a path.")
    usual = f"outputs/{datetime.now():%Y-%m-%d/%H-%M-%S-%f}"
    folder = Path(unquoted(given.get("hydra.run.dir", usual))).expanduser()
    key_file = Path(unquoted(given["pseudonyms"])).expanduser() if "pseudonyms" in given else None
    if key_file and folder.resolve() in key_file.resolve().parents:
        raise NoltError(
            f"Whoever gets {folder} could undo the pseudonyms with {key_file}. Keep it elsewhere."
        )
    overwrite = (
        check_choice("overwrite", given.get("overwrite", "false").lower(), ("true", "false")) == "true"
    )
    columns = split_seeds(given["columns"]) if "columns" in given else None

    with opened_store(given["store"]) as database, reading(database) as reader:
        forms = export_forms(split_seeds(given.get("export", "ris" if reader.is_review else "")))
        _check_columns(reader, columns or [])
        owner = database.get("id", "") + (" with pseudonyms" if key_file else "")
        name = "" if key_file else Path(given["store"]).name
        output = OutputFolder(folder, owner, overwrite, [given["store"]], store=name)
        output.check([*file_names(reader.is_review, forms), *(NAMING_NODES if key_file else ())])
        sharing = None
        if key_file or columns is not None:
            sharing = Sharing(columns, read_key(key_file) if key_file else None, reader.ids())
        results = StoreResults(reader, sharing)
        if not results.size.num_nodes:
            raise NoltError(f"{database.path} holds no node yet. Run its crawl first.")
        results.publish(output, forms)
    size = f"{counted(results.size.num_nodes, 'node')} and {counted(results.size.num_edges, 'edge')}"
    show(f"Wrote {counted(len(results.review.entries), 'record') if results.review else size} to {folder}.")
    if key_file:
        show(
            f"Keep {key_file} to yourself. It gives the same pseudonyms again, and can confirm a guessed id."
        )


def _check_columns(reader: StoreReader, columns: list[str]) -> None:
    known = [name for name, _ in reader.attribute_types() if name] if columns else []
    known = list(dict.fromkeys([*known, *reader.info["edge_fields"]]))
    if unknown := [name for name in columns if name not in (*known, *_OWN_COLUMNS)]:
        raise NoltError(
            f"No node or edge has the attribute {unknown[0]!r}. In columns, name any of: "
            f"{', '.join(map(repr, known[:40])) or 'none'}."
        )
