"""The ends of a table's edges when no name tells them: the first two columns, unless the values object."""

from nolt.graphs.readers.tables.column_stats import ColumnStats, Pair

YEAR = r"^(19|20)[0-9]{2}$"
EPOCH = r"^(9|1[0-9]|20)[0-9]{8}([0-9]{3})?$"
_MEASURE = rf"{YEAR}|^(19|20)[0-9]{{2}}[01][0-9][0-3][0-9]$|^-?1$|^[0-9]+\.0$"  # Also days and signs.
_FEW_ROWS = 20
_SHARED = 0.25  # The least overlap of two columns that hold one kind of node.
# Each pair of columns gets a score in log odds. These weights were set on generated tables.
_FIRST_TWO = 2.5  # Added for the first two columns, where ends usually stand.
_OVERLAP = 5.0  # Added for two columns that hold the same set of values.
_MARGIN = 4.0  # The lead that any other pair needs in order to be chosen.


def likely_ends(stats: ColumnStats) -> Pair | None:
    """The two columns that most likely hold the ends, or ``None`` if the values allow two readings."""
    first, second, third = list(stats.values)[:3]
    usual, following, overlap, numeric = (first, second), (second, third), stats.overlap, stats.numeric
    with_third = max(overlap[following], overlap[first, third] - 0.1)
    if stats.is_key(first) and stats.rows >= 8 and min(overlap[usual], with_third) > 0.4:
        return None  # As likely a node and its neighbours, or a row number and an edge.
    if overlap[usual] and not numeric[first]:
        return usual
    rivals = [pair for pair in overlap if pair == usual or not stats.often_agree(pair)]
    texts = [pair for pair in rivals if not numeric[pair[0]] and not numeric[pair[1]]]
    counted = stats.counts_rows(first) or (stats.counts_rows(second) and any(map(overlap.get, texts)))
    # Row numbers overlap with any small numbers.
    best = max(texts if counted and texts else rivals, key=overlap.__getitem__)
    if all(numeric[i] for i in (*usual, *best)) and (overlap[best] or numeric[third]):
        return _among_numbers(stats, usual, following)
    if not overlap[best]:
        return _without_overlap(stats, first, second, third)
    if overlap[usual] * 2.5 >= overlap[best] and not counted:
        return usual
    surnames = not numeric[second] and any(overlap[second, i] for i in stats.values if i > third)
    if best == (first, third) and surnames and not stats.is_few(second, best):
        return None  # Names may be split, as in "John Smith Jane Doe".
    passed_over = [i for i in stats.values if i < best[1] and i not in best]
    return best if all(_is_extra(stats, i, best) for i in passed_over) else None


def _among_numbers(stats: ColumnStats, usual: Pair, following: Pair) -> Pair | None:
    """Small numbers overlap by chance, so the pair must also be tidy as edges are."""
    overlap = stats.overlap
    times = {i for i in stats.values if i > usual[1] and stats.all_match(i, f"{_MEASURE}|{EPOCH}")}
    counters = {i for i in stats.values if i not in usual and stats.counts_rows(i)}
    able = [pair for pair in overlap if pair != usual and all(stats.numeric[i] for i in pair)]
    able = [pair for pair in able if not times.issuperset(pair)]  # Not the start and end of a period.
    rivals = [pair for pair in able if overlap[pair] >= _SHARED and counters.isdisjoint(pair)]
    if following in able and following not in rivals and not stats.is_few(following[1], usual):
        rivals.append(following)
    if not rivals:
        return usual
    tidiness = {pair: stats.tidiness(pair) for pair in (usual, *rivals)}

    def score(pair: Pair) -> float:
        # Long numbers do not overlap by chance.
        long = not overlap[usual] and all(stats.all_match(i, "^[0-9]{4}") for i in pair)
        odd = sum(stats.size(i) > 1 and stats.all_match(i, _MEASURE) for i in pair) == 1
        place = _FIRST_TWO * (not stats.counts_rows(pair[0])) if pair == usual else -2.0 * (pair != following)
        return tidiness[pair] + _OVERLAP * overlap[pair] * (1 + 2 * long) - 2 * _MARGIN * odd + place

    best, second = sorted(tidiness, key=score, reverse=True)[:2]
    if best != usual:
        clear = overlap[best] >= _SHARED and score(best) > score(second) + _MARGIN
        return best if clear and counters.isdisjoint(best) else None
    lead = tidiness[second] - tidiness[usual]
    shares_more = overlap[second] > max(0.35, 2 * overlap[usual]) and lead > -0.5
    tidier = lead > 1 and overlap[second] >= max(_SHARED, (0.8 if lead < 2 else 0.5) * overlap[usual])
    return None if shares_more or tidier else usual


def _without_overlap(stats: ColumnStats, first: int, second: int, third: int) -> Pair | None:
    """No two columns share a value, as with two kinds of node or very few edges."""
    numeric = stats.numeric
    if stats.size(second) == 1 < stats.size(third) and not numeric[third]:
        return first, third  # "a likes b"
    if numeric[first] and not numeric[second] and not numeric[third]:
        return (second, third) if stats.counts_rows(first) or stats.all_match(first, _MEASURE) else None
    if stats.rows < _FEW_ROWS:
        return first, second
    later = [i for i in list(stats.values)[2:] if not numeric[i] and not stats.is_key(i)]
    kind = any(stats.is_few(a, [b, i]) for a, b in ((first, second), (second, first)) for i in later)
    measure = stats.size(first) > 1 and stats.all_match(first, _MEASURE) and not numeric[third]
    return None if kind or measure or stats.counts_rows(first) else (first, second)


def _is_extra(stats: ColumnStats, column: int, ends: Pair) -> bool:
    """Whether this column, which stands before an end, is clearly none itself."""
    apart = not any(stats.overlap[min(column, end), max(column, end)] for end in ends)
    unlike = (
        stats.is_few(column, ends) or stats.is_key(column) or stats.numeric[column] != stats.numeric[ends[0]]
    )
    return apart and (unlike or ends[0] == min(stats.values))
