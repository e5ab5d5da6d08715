"""What people call their columns."""

import re
from collections.abc import Sequence

from nolt.core.errors import NoltError

_ENDS = [
    (set(first.split()), set(second.split()))
    for first, second in [
        ("source src origin", "target dst dest destination tgt trg sink"),
        ("from", "to"),
        ("sender", "receiver recipient"),
        ("citing", "cited"),
        ("follower", "followee followed following"),
        ("caller", "callee"),
        ("ego", "alter"),
        ("parent", "child"),
        ("subject", "object"),
        ("head", "tail"),
        ("mentor", "mentee"),
        ("lender", "borrower"),
        ("exporter", "importer"),
        ("buyer", "seller"),
        ("row", "col column"),
    ]
]
_NUMBERED = [
    ({"1"}, {"2"}),
    ({"a"}, {"b"}),
    ({"0"}, {"1"}),
    ({"u"}, {"v"}),
    ({"i"}, {"j"}),
    ({"start"}, {"end"}),
]
_ATTRIBUTE_WORDS = """
    weight weights value score count rating sign strength amount distance cost length capacity time
    timestamp date datetime year month day type kind relation relationship interaction label color colour
    index idx row edge unnamed lat lon latitude longitude port degree notes note comment description
    freq frequency age gender sex
"""
_NODE_WORDS = """
    id ids node nodes vertex vertices name user users person people friend friends neighbor neighbors
    neighbour neighbours author coauthor actor character account member contact paper article citation
    reference gene protein interactor item product movie page url link domain airport station city
    country company employee manager customer supplier student teacher winner loser player team word tag
    var hashtag entity address ip host column col start end left right first second group class category
    quelle ziel von nach knoten cible origen destino fuente origem absender empfänger
"""
_PROPERTY_WORDS = """
    label name title text class category group community cluster modularity target topic club party role size
    country city department affiliation email full first last display screen
"""
_CHOICE = r"(?i)(friend|choice|nomination|nominee|neighbou?r|contact|alter)[ _.]?\d+"
_ATTRIBUTES = set(_ATTRIBUTE_WORDS.split())
_NODES = set(_NODE_WORDS.split())
_KNOWN = _ATTRIBUTES.union(_NODES, *(first | second for first, second in _ENDS))


def words(cell: str) -> list[str]:
    """``FromNodeId``, ``from_node_id`` and ``FROM NODE ID`` all give from, node, id."""
    cell = re.sub(r"(?i)^(from|to)(node)?(id)?$|^(source|target|src|dst|node|user)(id)$", _spread, cell[:200])
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).lower())


def _spread(match: re.Match[str]) -> str:
    return " ".join(part.lower() for part in match.groups() if part)


def are_usual_names(cells: Sequence[str], unlike: Sequence[Sequence[str]] = ()) -> bool:
    """Whether a pair among the cells, or else the first two, are like ``person,friend`` or ``V1,V2``.

    Args:
        unlike: rows whose ids the names must not resemble, as ``user1`` does ``user7`` and ``u`` does ``b``.
    """
    names = [cells[i] for i in named_ends(cells, numbered=True) or ()] or [cell for cell in cells if cell][:2]
    ids = [cell for row in unlike for cell in row[:2]]
    if len(names) == 2 and all(re.fullmatch(r"[A-Za-z]\d?", name) for name in names):
        return not any(re.fullmatch(r"[A-Za-z]\d*", cell) for cell in ids)
    stems = {re.sub(r"\d+", "0", cell) for cell in ids}
    return len(names) == 2 and all(
        len(words(name)) <= 4 and _KNOWN.intersection(words(name)) and re.sub(r"\d+", "0", name) not in stems
        for name in names
    )


def is_counted(cells: Sequence[str]) -> bool:
    """Whether the cells are 0, 1, ..., as pandas calls columns that have no names."""
    return all(cell == str(number) for number, cell in enumerate(cells))


def is_attribute_name(cell: str) -> bool:
    return not _ATTRIBUTES.isdisjoint(words(cell)) and "node" not in words(cell)


def is_weight_name(cell: str) -> bool:
    """Whether a zero in such a column says that there is no edge."""
    return words(cell) in (["weight"], ["weights"], ["edge", "weight"], ["freq"], ["count"])


def is_property_name(cell: str) -> bool:
    return bool(words(cell)) and set(words(cell)) <= set(_PROPERTY_WORDS.split())


def choice_columns(names: Sequence[str]) -> list[int]:
    """Two or more columns like ``friend1`` and ``friend2``, beside one that names who chose them."""
    found = [position for position, name in enumerate(names) if re.fullmatch(_CHOICE, name)]
    return found if len(found) > 1 and chooser(names, found) is not None else []


def chooser(names: Sequence[str], choices: list[int]) -> int | None:
    """The first column that is no choice, index or attribute."""
    others = (i for i, name in enumerate(names) if name and i not in choices and not is_attribute_name(name))
    return next(others, None)


def named_ends(names: Sequence[str], numbered: bool = False) -> tuple[int, int] | None:
    """The two columns that are named as a pair, like ``source_id`` and ``target_id``.

    Args:
        numbered: also accept pairs like ``node1`` and ``node2``, which could as well be ids.
    """
    if "_start" in names and "_end" in names:  # Neo4j's
        return names.index("_start"), names.index("_end")
    split = [words(name) for name in names[:200]]
    for first, second in _ENDS + _NUMBERED if numbered else _ENDS:
        sources, targets = _by_remainder(split, first), _by_remainder(split, second)
        shared = [rest for rest in sources if rest in targets and sources[rest] != targets[rest]]
        if (first, second) in _NUMBERED:
            shared = [
                rest for rest in shared if _NODES.intersection(rest) or (not rest and first & {"u", "i"})
            ]
        if shared:
            rest = min(shared, key=lambda rest: (bool(rest), "id" not in rest))
            return sources[rest], targets[rest]
    return None


def _by_remainder(split: list[list[str]], keys: set[str]) -> dict[tuple[str, ...], int]:
    """The columns whose name holds one of ``keys``, by the rest of that name."""
    found: dict[tuple[str, ...], int] = {}
    for position, parts in enumerate(split):
        rest = tuple(part for part in parts if part not in keys)
        plain = (
            len(rest) < 5
            and (len(rest) < 3 or "interactor" in rest)
            and all(part.isalpha() and part not in _ATTRIBUTES for part in rest)
        )
        if plain and len(rest) == len(parts) - 1:
            found.setdefault(rest, position)
    return found


def find_name(names: Sequence[str], wanted: str) -> int | None:
    """The position of a name, in any letter case unless that leaves two."""
    if wanted in names:
        return names.index(wanted)
    folded = [name.strip().casefold() for name in names]
    return folded.index(wanted.casefold()) if wanted.casefold() in folded else None


def column_position(key: str, wanted: str | int, names: Sequence[str] | None, width: int) -> int:
    """The column, from 0, that the option ``key`` gives by name or by position from 1."""
    position = find_name(names or [], wanted) if isinstance(wanted, str) else None
    if position is None and str(wanted).isdecimal() and 1 <= int(wanted) <= width:
        position = int(wanted) - 1
    if position is None:
        choices = f"one of {', '.join(map(repr, names[:20]))}, or " if names else ""
        raise NoltError(f"{key}={wanted} is not a column. Give {choices}a position from 1 to {width}.")
    return position
