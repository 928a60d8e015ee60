import itertools
import random

from paho.mqtt.client import topic_matches_sub

from monitord.ingest.routing import TopicTree, disjoint_filters, filter_levels

TOPICS = [
    "/".join(levels) for n in (1, 2, 3) for levels in itertools.product(["a", "b", "$s"], repeat=n)
]


def some_filters(rng):
    def one():
        levels = rng.choices(["a", "b", "$s", "+"], k=rng.randint(0, 3))
        return "/".join([*levels, "#"] if not levels or rng.random() < 0.2 else levels)

    return list(dict.fromkeys(one() for _ in range(rng.randint(1, 5))))


def test_matches_and_subscriptions_agree_with_paho():
    rng = random.Random(1)
    for _ in range(200):
        filters = some_filters(rng)
        tree = TopicTree()
        for each in filters:
            tree.at(filter_levels(each)).append(each)
        subscriptions = disjoint_filters(filters)
        for topic in TOPICS:
            expected = {each for each in filters if topic_matches_sub(each, topic)}
            assert sorted(item for item, _ in tree.match(topic)) == sorted(expected)
            deliveries = sum(topic_matches_sub(each, topic) for each in subscriptions)
            assert bool(expected) <= deliveries <= 1


def test_filters_that_do_not_overlap_stay_narrow():
    assert disjoint_filters(["#", "$SYS/load", "a/{x}"]) == ["#", "$SYS/load"]
    assert disjoint_filters(["a/+/x", "a/+/y", "a/+/x"]) == ["a/+/x", "a/+/y"]
