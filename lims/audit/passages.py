"""Finding words in a long log. Row-level security rules out an index of PostgreSQL's own for that.

Neighbouring entries say much the same, so a search reads each passage's distinct texts, and then only the entries of
the passages that hold the words. Entries never change, so a passage is written once.
"""

from itertools import pairwise

from django.db import connection
from django.db.models import Max, Q

from lims.audit.models import Entry, Passage
from lims.labs import clock
from lims.labs.matching import holds
from lims.labs.tenancy import current_lab

LENGTH = 500
_SEARCHED = ("actor_name", "action", "subject_name", "reason")
_MOST_GAPS = 20
_WRITE = f"""
    INSERT INTO audit_passage (id, lab_id, created_at, first, last, texts)
    SELECT gen_random_uuid(), lab_id, %(now)s, min(seq), max(seq), string_agg(DISTINCT text COLLATE "C", E'\\n')
    FROM audit_entry, unnest(ARRAY[{", ".join(_SEARCHED)}]) AS text
    WHERE lab_id = %(lab)s AND seq > %(covered)s
    GROUP BY lab_id, (seq - 1) / %(length)s
"""


def extend() -> None:
    """Cover the entries that no passage covers yet. Call it in the lab's turn."""
    with connection.cursor() as cursor:
        cursor.execute(_WRITE, {"now": clock.now(), "lab": current_lab().pk, "covered": _covered(), "length": LENGTH})


def worded(words: str) -> Q:
    """The entries that hold the words. A space also stands for the dot in an action."""
    said, noted = holds(Entry, _SEARCHED, words), holds(Passage, ["texts"], words)
    if (action := words.replace(" ", ".")) != words:
        said, noted = said | holds(Entry, ["action"], action), noted | holds(Passage, ["texts"], action)
    covered = _covered()
    found = Passage.objects.filter(noted, last__lte=covered).order_by("last").values_list("first", "last")
    return said & Q(Q(seq__gt=covered), *(Q(seq__range=span) for span in _joined(list(found))), _connector=Q.OR)


def _covered() -> int:
    return Passage.objects.aggregate(last=Max("last"))["last"] or 0


def _joined(spans: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """A few spans that cover them all, and leave out the widest gaps between them."""
    if not spans:
        return []
    gaps = [(before[1], after[0]) for before, after in pairwise(spans) if after[0] > before[1] + 1]
    widest = sorted(sorted(gaps, key=lambda gap: gap[0] - gap[1])[:_MOST_GAPS])
    ends = [spans[0][0], *(end for gap in widest for end in gap), spans[-1][1]]
    return list(zip(ends[::2], ends[1::2], strict=True))
