"""Random graphs reach arithmetic that no search would choose, and overflow all the time."""

import random

from codegen.ir.fixed import FixedGraph, FixedNode, Product, Word
from codegen.ir.graph import INPUT, Term
from codegen.ir.system import FixedSystem, Path
from tests.c.harness import assert_same

NAMES = ["int", "x_low", "k", "state", "class", "_Y", "größe", "a b", "a_b", "9", "*/ y", "NULL"]


def random_taps(rng, word, up, largest):
    """A few taps, or a long line: dense, symmetric, or with every other tap missing."""
    if rng.random() < 0.7:
        delays = rng.sample(rng.choice([range(3), range(7), range(0, 300, 6)]), rng.randint(1, 3))
        value = rng.randint(1, largest)
        values = [
            rng.choice([value, -value, 1, -64, rng.randint(-largest, largest)]) for _ in delays
        ]
    else:
        start, stride = rng.choice([0, 0, 5, 90]), rng.choice([1, 1, 2])
        values = [rng.randint(-largest, largest) // 8 or 1 for _ in range(rng.randint(9, 12) * up)]
        values += [rng.choice([-1, 1]) * v for v in values] if rng.random() < 0.4 else values[::-1]
        delays = range(start, start + stride * len(values), stride)
    taps = zip(delays, values, strict=True)
    return [Product(word._replace(delay=word.delay + d), v) for d, v in sorted(taps, reverse=True)]


def random_graph(rng, has_low_input=False):
    names = rng.sample(NAMES, rng.randint(1, 3))
    up, down = rng.choice([(1, 1), (1, 1), (1, 3), (2, 1), (3, 2), (2, 3)])
    lows = {name: rng.choice([None, "fraction", "residue"]) for name in names}
    lows[INPUT], nodes = has_low_input, []
    for place, name in enumerate(names):

        def taps(largest, place=place):
            source = rng.choice([INPUT, *names])
            is_later = source != INPUT and names.index(source) >= place
            word = Word(source, int(is_later), bool(lows[source]) and rng.random() < 0.3)
            return random_taps(rng, word, up if source == INPUT else 1, largest)

        point = rng.randint(9, 16)
        half = rng.choice([0, 1 << point - 1])
        before = Word(names[place - 1] if place else INPUT, 0)
        terms = {
            "fine": tuple(taps(8000)) if rng.random() < 0.5 else (),
            "addends": (Product(before, rng.choice([1, -1]) << rng.randint(8, 16)),),
            "products": tuple(taps(32767) + taps(32767)),
        }
        sources = {product.word[:2] for products in terms.values() for product in products}
        carries = before.node if place and rng.random() < 0.3 else None
        nodes.append(
            FixedNode(
                name=name,
                section=0,
                role="sum",
                scale=1.0,
                point=point,
                gains=tuple(
                    Term(*word, 1.0) for word in sorted([before[:2]] if carries else sources)
                ),
                half=half,
                offset=half + rng.choice([0, 0, 32]),
                fine_shift=rng.randint(0, 9),
                wide_fine=bool(terms["fine"]) and not carries and rng.random() < 0.3,
                product_shift=rng.choice([0, 0, 1, -6]),
                carries=carries,
                adder=rng.choice(["safe", "wrap", "saturate", "saturate"]),
                clamp=rng.random() < 0.6,
                low=lows[name],
                dropped_bits=rng.choice([0, 0, 0, 4]),
                **({} if carries else terms),
            )
        )
    return FixedGraph(tuple(nodes), names[-1], up, down)


def random_system(seed):
    rng = random.Random(seed)
    graphs = [random_graph(rng)]
    if rng.random() < 0.3:
        graphs.append(random_graph(rng, has_low_input=True))
    paths = (Path(tuple(graphs)),) * rng.choice([1, 1, 1, 2])
    return FixedSystem(paths, rng.choice([1, 1, 1, 3]), rng.choice([0, 0, 0, 1, 40]))


def test_random_graphs_give_the_words_of_the_model():
    assert_same([random_system(seed) for seed in range(40)])
