"""Which spellings and identifiers stand for one reference entity."""

import difflib
import functools
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

_LEGAL_FORMS = re.compile(
    r"\b(?:ab|ag|aktiengesellschaft|and|asa|bv|co|company|corp|corporation|gmbh|group|holdings?"
    r"|inc|incorporated|limited|llc|lp|ltd|nv|oyj|plc|sa|se|spa|the)\b"
)
_LEAST_LIKENESS = 0.85


@functools.lru_cache(maxsize=2**16)
def plain_name(name: str) -> str:
    """Without case, spacing and punctuation."""
    letters = unicodedata.normalize("NFKC", name).casefold()
    return "".join(c for c in letters if unicodedata.category(c)[0] not in "PZC") or name


class NameKeys:
    """Gives equal keys to the spellings of one name. `aliases` is the setting `[names]`."""

    def __init__(self, aliases: Mapping[str, str]) -> None:
        self._keys: dict[str, str] = {}
        for old, new in aliases.items():
            self.join(old, new)

    def join(self, one: str, other: str) -> None:
        """Give `one`, and every name that has its key, the key of `other`."""
        if (old := self.of(one)) != (new := self.of(other)):
            self._keys = {k: new if key == old else key for k, key in self._keys.items()}
            self._keys[old] = new

    def of(self, name: str) -> str:
        plain = plain_name(name)
        return self._keys.get(plain, plain)


class Label(NamedTuple):
    """How a row names its entity.

    A key or an id is shared if the row's file gives it to another spelling too. The two are then
    different entities, so it identifies neither.
    """

    name: str
    entity_id: str | None = None
    shares_key: bool = False
    shares_id: bool = False


@dataclass(eq=False)
class Entity:
    id_key: str | None = None
    labels: list[Label] = field(default_factory=list)


class Entities:
    """Labels gathered into entities: by id, else by exact spelling, else by key."""

    def __init__(self, keys: NameKeys, labels: Sequence[Label] = ()) -> None:
        """An entity's labels keep the order of `labels`, so the first is its oldest spelling."""
        self._keys = keys
        self._by_id: dict[str, list[Entity]] = defaultdict(list)
        self._by_name: dict[str, list[Entity]] = defaultdict(list)
        self._by_key: dict[str, list[Entity]] = defaultdict(list)
        # Labels with an id go first, since they can link two spellings that have nothing in common.
        by_id_first = sorted(labels, key=lambda label: label.entity_id is None)
        self.of = {label: self._place(label) for label in by_id_first}
        for label in dict.fromkeys(labels):
            self.of[label].labels.append(label)

    def add(self, label: Label) -> Entity:
        """The label's entity, which is new if there is none. A known one is left as it is."""
        return self.find(label) or self.adopt([label])

    def adopt(self, labels: Sequence[Label]) -> Entity:
        """Make these the labels of one entity."""
        entity = self.find(labels[0]) or Entity()
        for label in labels:
            self._place(label, entity).labels.append(label)
        return entity

    def find(self, label: Label) -> Entity | None:
        id_key = label.entity_id and self._keys.of(label.entity_id)
        if id_key and not label.shares_id and len(same := self._by_id.get(id_key, [])) == 1:
            return same[0]

        def possible(entities: Iterable[Entity]) -> list[Entity]:
            return [e for e in entities if not id_key or e.id_key in (None, id_key)]

        if exact := possible(self._by_name.get(label.name, ())):
            return exact[0]
        alike = possible(self._by_key.get(self._keys.of(label.name), ()))
        return alike[0] if len(alike) == 1 and not label.shares_key else None

    def _place(self, label: Label, entity: Entity | None = None) -> Entity:
        entity = entity or self.find(label) or Entity()
        lists = [self._by_name[label.name], self._by_key[self._keys.of(label.name)]]
        if label.entity_id:
            entity.id_key = self._keys.of(label.entity_id)
            lists.append(self._by_id[entity.id_key])
        for entities in lists:
            if entity not in entities:
                entities.append(entity)
        return entity


def find_names(
    wanted: Sequence[str], names: Sequence[str], aliases: Mapping[str, str]
) -> list[int | None]:
    """Where each of `wanted` stands in `names`. Within either list, all are different entities."""
    keys = NameKeys(aliases)
    entities = Entities(keys, [Label(name, shares_key=True) for name in names])
    positions = {entity: names.index(label.name) for label, entity in entities.of.items()}
    counts = Counter(map(keys.of, wanted))
    found = (entities.find(Label(name, shares_key=counts[keys.of(name)] > 1)) for name in wanted)
    return [None if entity is None else positions[entity] for entity in found]


def similar_names(name: str, others: Iterable[str]) -> list[str]:
    """Those that may be `name` misspelled or renamed, the likeliest first. Only ever a hint."""
    core, digits = _core(name)
    matcher, scores = difflib.SequenceMatcher(b=core), []
    for other in others:
        other_core, other_digits = _core(other)
        if other_digits == digits and other != name:
            matcher.set_seq1(other_core)
            steps = matcher.real_quick_ratio, matcher.quick_ratio, matcher.ratio
            if all(step() >= _LEAST_LIKENESS for step in steps):
                scores.append((-matcher.ratio(), other))
    return [other for _, other in sorted(scores)]


@functools.lru_cache(maxsize=2**16)
def _core(name: str) -> tuple[str, str]:
    """The name without accents and legal form, and its digits."""
    letters = unicodedata.normalize("NFKD", name).casefold().replace(".", "")
    bare = "".join(c for c in letters if not unicodedata.combining(c))
    core = re.sub(r"[\W_]", "", _LEGAL_FORMS.sub("", bare)) or plain_name(name)
    return core, re.sub(r"\D", "", core)
