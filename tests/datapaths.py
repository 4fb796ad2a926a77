"""Random datapaths, and the plainest decoder for them: Python itself evaluates the formulas."""

import random
from functools import reduce
from itertools import product

import numpy as np

from verifier import Code, InputError, load_code, load_decoder
from verifier.decoders.load import decoder_for

FUNCTIONS = {"clip": lambda x, low, high: min(max(x, low), high), "sign": lambda x: (x > 0) - (x < 0)}
TABLES = {"t": [2, 1, 1, 0], "u": [0, 3, 1, 4]}


def random_formula(rng, names, depth):
    """It may use every kind of operation, and has no fault."""
    if not depth or rng.random() < 0.1:
        return rng.choice(names) if rng.random() < 0.8 else str(rng.choice([-130, -3, -1, 0, 1, 2, 5, 127, 300]))
    a, b, c = (random_formula(rng, names, depth - 1) for _ in range(3))
    number, relation = rng.choice([1, 2, 3, 4, 7]), rng.choice(["<", "<=", ">", ">=", "==", "!="])
    return rng.choice(
        [
            *(f"({a} + {b})", f"({a} - {b})", f"({a} * {b})", f"({a} * {number})", f"(-{a})", f"({a} // {number})"),
            *(f"({a} // -{number})", f"({a} // {b} if {b} else {c})", f"({a} >> {number})", f"({a} << {number % 3})"),
            *(f"({a} >> min(abs({b}), 9))", f"({a} << clip({b}, 0, 2))", f"abs({a})", f"sign({a})"),
            *(f"min({a}, {b})", f"max({a}, {b}, {c})", f"clip({a}, -128, 127)", f"clip({a}, -{number}, {number})"),
            *(f"({a} {relation} {b})", f"({a} < {b} {relation} {c})", f"({a} and {b})", f"({a} or {b})", f"(not {a})"),
            *(f"({a} if {b} {relation} {c} else {b})", f"({a} if {b} else {c})"),
            *(f"t[min(abs({a}), 3)]", f"(u[{a}] if 0 <= {a} < 4 else {b})"),
        ]
    )


def random_datapath(seed):
    """The habits of real decoders, mixed at random, with now and then a formula that no one would ship."""
    rng = random.Random(seed)
    most, top = rng.choice([3, 7, 7, 15]), rng.choice([7, 12, 15, 31, 127])
    odd = rng.random() < 0.4

    def limited(text, limit):
        return f"clip({text}, {-limit - (not odd and rng.random() < 0.6)}, {limit})"

    def pick(names, limit, *habits):
        if not odd and rng.random() < 0.12:
            return limited(f"{habits[0]} + sign({random_formula(rng, names, 2)})", limit)
        return rng.choice(habits)

    layered, of_the_bit = rng.random() < 0.6, ["received", "degree", "iteration"]
    difference = limited("posterior - old", most)
    entries = {
        "to_check": pick(
            ["posterior", "old", "last", *of_the_bit],
            most,
            *(difference, difference, difference, limited("posterior", most)),
            f"{difference} if last == 0 or (posterior - old < 0) == (last < 0) else 0",
            limited("posterior - old + (received if iteration > 2 and degree > 2 else 0)", most),
        ),
        "combine": pick(
            ["a", "b", "iteration"],
            most,
            *["min(a, b)"] * 5,
            "max(min(a, b) - t[min(abs(a - b), 3)], 0)",
            "max(min(a, b) + t[min(a + b, 3)] - t[min(abs(a - b), 3)], 0)",
            "min(a, b) if odd else (a + 2 * b) // 3".replace("odd", str(int(odd))),
            f"a * b // {most + 1}",
        ),
        "to_bit": pick(
            ["message", "old", *of_the_bit],
            most,
            *("message", limited("message", most // 2 + 1), "sign(message) * max(abs(message) - 1, 0)"),
            *("sign(message) * (abs(message) * 3 // 4)", "message" if odd else "message * 3 >> 2"),
            "sign(message) * max(abs(message) - (iteration > 1), 0)",
            "0 if message * old < 0 else message",
        ),
    }
    if not layered:
        entries["add"] = pick(["total", "new", "iteration"], top, "total + new", limited("total + new", top))
        entries["posterior"] = pick(["total", *of_the_bit], top, "total", limited("total", top))
    elif rng.random() < 0.25:
        finite = rng.choice([top, top - 1, top // 2])
        entries["to_check"] = f"posterior if abs(posterior) >= {top} else clip(posterior - old, -{finite}, {finite})"
        entries["posterior"] = f"sent + new if abs(sent + new) <= {finite} else {top} * sign(sent + new)"
    else:
        habits = (limited("sent + new", top), limited("posterior - old + new", top), "posterior + new - old")
        entries["posterior"] = pick(["sent", "new", "posterior", "old", *of_the_bit], top, *habits)
    return {
        "kind": "datapath",
        "schedule": "row-layered" if layered else "flooding",
        "channel": rng.choice([1, 2, 3, 3]),
        "iterations": rng.randint(1, 6),
        **entries,
        **random_ending(rng),
        "tables": TABLES,
    }


def random_ending(rng):
    return {
        "tie": rng.choice(["keep", "keep", "flip", "zero", "one", "undecided"]),
        "stop": rng.choice(["syndrome", "syndrome", "syndrome", "never", "judged"]),
        "test_first": rng.random() < 0.4,
    }


def all_codewords(code):
    words = np.array(list(product((0, 1), repeat=code.n)), np.uint8)
    words = words[~(words @ code.to_array().T % 2).any(axis=1) & ~words[:, list(code.shortened)].any(axis=1)]
    return [tuple(np.flatnonzero(word).tolist()) for word in words]


def tiny_code(seed, *, may_puncture=True):
    """It has a few dozen codewords, and often punctured bits, judged bits or stabilizers."""
    rng = random.Random(seed)
    while True:
        n = rng.randint(10, 13)
        m = n - rng.randint(2, 4)
        edges = [(check, bit) for bit in range(n) for check in rng.sample(range(m), rng.choice([1, 2, 3, 3, 3, 4]))]
        code, options, luck = Code.from_edges(n, m, *zip(*edges, strict=True)), {}, rng.random()
        if luck < 0.3:
            options["judged"] = rng.sample(range(n), n // 2)
        elif luck < 0.45:
            options["stabilizers"] = Code.from_rows(n, [min(all_codewords(code)[1:], key=len)])
        if luck > 0.8:
            options["shortened"] = [rng.randrange(1, n)]
        if may_puncture and rng.random() < 0.25:
            options["punctured"] = [0]
        if (code := load_code(code, **options)).row_weights.min() > 1:
            return code


def fitting_case(seed):
    """A tiny code and a random datapath that is not refused on it."""
    for attempt in range(seed, seed + 10**6, 1000):
        code, entries = tiny_code(attempt), random_datapath(attempt)
        try:
            return code, decoder_for(code, load_decoder(entries))
        except InputError as error:
            assert "64 bits" in str(error)
    raise AssertionError


def python_decode(code, decoder, errors, codeword=()):
    """The outcome, the iterations, and the posteriors after each."""
    entries = decoder.definition()
    tie, stop, layered = decoder.tie, decoder.stop, entries["schedule"] == "row-layered"
    compiled = {key: compile(text, key, "eval") for key, text in decoder.arithmetic.formulas}
    sent_bits = [bit in codeword for bit in range(code.n)]
    word = [one != (bit in errors) for bit, one in enumerate(sent_bits)]
    received = [0 if bit in code.punctured else entries["channel"] * (1 - 2 * one) for bit, one in enumerate(word)]
    posterior, old, last, history = list(received), {}, {}, []

    def value(key, bit=0, **given):
        own = {"received": received[bit], "degree": len(code.columns[bit]), "iteration": len(history) + 1}
        return int(eval(compiled[key], {**FUNCTIONS, **entries.get("tables", {})}, own | given))

    def decided(bit):
        if posterior[bit]:
            return posterior[bit] < 0
        by_received = {} if bit in code.punctured else {"keep": word[bit], "flip": not word[bit]}
        return {"zero": False, "one": True, **by_received}.get(tie)

    def ending():
        bits = list(map(decided, range(code.n)))
        wrong = {bit for bit in range(code.n) if bits[bit] != sent_bits[bit]}
        is_codeword = all(None not in (own := [bits[bit] for bit in row]) and not sum(own) % 2 for row in code.rows)
        is_right = not wrong.intersection(code.judged or range(code.n))
        is_harmless = is_right or (is_codeword and wrong in map(set, code.stabilizers))
        outcome = "corrected" if is_harmless else "miscorrected" if is_codeword else "unconverged"
        return outcome, {"syndrome": is_codeword, "judged": is_right, "never": False}[stop]

    while len(history) < entries["iterations"] and not ((history or decoder.test_first) and ending()[1]):
        for check, row in enumerate(code.rows):
            before = {bit: {"posterior": posterior[bit], "old": old.get((check, bit), 0)} for bit in row}
            for bit in row:
                last[check, bit] = value("to_check", bit, last=last.get((check, bit), 0), **before[bit])
            for bit in row:
                others = [last[check, other] for other in row if other != bit]
                message = reduce(lambda a, b: value("combine", a=a, b=b), map(abs, others))
                message *= (-1) ** sum(other < 0 for other in others)
                new = old[check, bit] = value("to_bit", bit, message=message, old=before[bit]["old"])
                if layered:
                    posterior[bit] = value("posterior", bit, sent=last[check, bit], new=new, **before[bit])
        for bit in () if layered else set(range(code.n)) - set(code.shortened):
            total = received[bit]
            for check in code.columns[bit]:
                total = value("add", total=total, new=old[check, bit])
            posterior[bit] = value("posterior", bit, total=total)
        history.append(list(posterior))
    return ending()[0], len(history), history
