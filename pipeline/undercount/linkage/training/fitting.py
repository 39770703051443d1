"""The EM algorithm for a mixture that is only partly seen.

Blocking hides some true pairs, and false pairs swamp others. Both are treated as missing data
(Dempster, Laird and Rubin 1977, section 4.2): each step simulates pairs from the current model and
counts those that would be out of sight. So each field's error rates are learnt from pairs that
the other fields vouch for, and a misfit among the millions of false pairs cannot pull on them.
"""

import os
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from undercount.linkage.arrays import Floats, expit, logit
from undercount.linkage.blocking import Rule, proposes
from undercount.linkage.comparing import GRADES, LEVELS, Grade
from undercount.linkage.encoding import BANDS, Table
from undercount.linkage.model import VISIBLE, Model, Weights, layout_of, list_pairs, possible_pairs
from undercount.linkage.training import strangers
from undercount.linkage.training.lookalikes import HOUSEHOLD, lookalikes
from undercount.linkage.training.patterns import Patterns, gaps, random_pairs
from undercount.linkage.training.strangers import PRESENT

X = lambda k, d: float(os.environ.get(k, d))
STEPS = int(X("STEPS", 60))
MAX_PATTERNS = 12_000
ERROR_SCALES = eval(os.environ.get("SC", "(0.4, 1.0, 4.0)"))
USUAL_GRADES = np.array([0, 0, 0.03, 0.01, 0.02, 0.01, 0.005, 0.02, 0.06, 0.845])


def train(study, table: Table, rules: Sequence[Rule], proposed: Patterns) -> Model:
    """Fit the model to the patterns that the exact rules propose."""
    fit = Fit(table, rules, proposed, np.random.default_rng(study.study.seed))
    for step in range(STEPS):
        fit.step(step)
    return fit.model()


class Fit:
    def __init__(self, table, rules, proposed, rng):
        self.table, self.rules, self.rng = table, rules, rng
        self.possible = possible_pairs(table)
        self.sample = random_pairs(table, rules, rng)
        self.unproposed = strangers.unproposed_levels(table, rules, proposed, self.sample)
        self.shares = np.array([strangers.band_shares(f) for f in table.fields])
        seen = proposed.tally(proposed.counts[:, None])[..., 0]
        self.u = _normalised(self.unproposed + seen)
        F = len(table.fields)
        occurs = seen.reshape(F, GRADES, BANDS).sum(axis=2) > 0
        occurs[:, [Grade.DIFFERENT, Grade.EXACT]] = True
        self.usual = USUAL_GRADES * np.where(occurs, 1, 0.001)
        self.usual /= self.usual.sum(axis=1, keepdims=True)
        K = self.K = len(ERROR_SCALES)
        self.m = np.stack([self._levels(self._scaled(s), self.shares) for s in ERROR_SCALES], -1)
        self.scales = np.array(ERROR_SCALES)
        self.tilts = np.zeros((F, 3, K))
        sizes = np.bincount(table.lists, minlength=len(table.list_names))
        a, b = list_pairs(len(sizes))
        self.within = a == b
        start = 0.1 * np.minimum(sizes[a], sizes[b]) + 0.01
        self.rates = np.log(start / np.maximum(self.possible, 1) / K)[:, None].repeat(K, 1)
        self.classes = lookalikes(table)
        self.tables = [self._usual_for(c) for c in self.classes]
        base = 0.05 * len(table) / self.possible.sum()
        self.class_rates = [
            np.full(len(a), base * (c.share or (1 if c.expected else 0.01))) for c in self.classes
        ]
        given, sex = table.first("given_name"), table.first("sex")
        self.given_and_sex = None if given is None or sex is None else (given, sex)
        self.shift = np.zeros((GRADES, LEVELS))
        self.gaps = gaps(table, 4000, rng)
        self.small_gaps = gaps(table, 1000, rng)
        self.uniforms = self._uniforms(self.gaps)
        self.small_uniforms = self._uniforms(self.small_gaps)
        odds = self.weights().log_odds(proposed.levels, proposed.list_pair)
        self.data = proposed.thinned(
            proposed.counts * np.sqrt(expit(odds + 2) + 1e-3), MAX_PATTERNS
        )
        self.outside = {}

    def _uniforms(self, gaps):
        n = len(gaps)
        return np.array(
            [(self.rng.permutation(n) + self.rng.random(n)) / n for _ in self.table.fields]
        )

    def _scaled(self, scale):
        g = self.usual.copy()
        g[:, : Grade.EXACT] *= scale
        return g / g.sum(axis=1, keepdims=True)

    def _levels(self, grades, bands):
        return (grades[..., None] * bands).reshape(-1, LEVELS)

    def _usual_for(self, c):
        t = self._levels(self._scaled(1.0), self.shares)
        if c.may_differ or c.share:
            t = 0.7 * t + 0.3 * self.u
        else:
            t = 0.5 * t + 0.5 * _normalised(self.u * (np.arange(LEVELS) >= PRESENT + BANDS))
            t[:, PRESENT : PRESENT + BANDS] = 0
        return _normalised(t)

    def pooled_m(self):
        w = np.exp(self.rates).T @ self.possible
        return self.m @ (w / w.sum())

    def full_table(self, k):
        c = self.classes[k]
        t = self.u.copy()
        t[list(c.fields)] = self.tables[0 if c.share else k][list(c.fields)]
        if c.personal is not None:
            t[c.personal] = self.pooled_m()[c.personal]
        return t

    def weights(self) -> Weights:
        tables = np.dstack(
            [self.m, *(self.full_table(k) for k in range(len(self.classes))), self.u]
        )
        ratios = np.log(tables + 1e-30) - np.log(self.u + 1e-30)[..., None]
        ratios[:, :PRESENT] = 0
        ratios[:, :, : self.K] += self.tilts[:, np.minimum(np.arange(LEVELS) // BANDS, 2)]
        rest = np.log(np.array([*self.class_rates, np.ones(len(self.rates))]).T + 1e-30)
        return Weights(
            matches=self.K,
            rates=np.hstack([self.rates, rest]).astype(np.float32),
            ratios=np.clip(ratios, -30, 30).astype(np.float32),
            given_and_sex=self.given_and_sex,
            sex_shift=self.shift.astype(np.float32),
        )

    def simulate(self, table, gaps, uniforms):
        levels = gaps.levels.copy()
        for f, row in enumerate(levels):
            drawn = np.searchsorted(np.cumsum(table[f]), uniforms[f] * table[f].sum())
            np.copyto(row, drawn.astype(np.uint8), where=row == PRESENT)
        return replace(gaps, levels=levels)

    def expected(self, gaps):
        s = self.rates[gaps.list_pair].copy()
        for f, row in enumerate(gaps.levels):
            s += self.tilts[f][row // BANDS]
        return gaps.counts[:, None] * np.exp(s)

    def step(self, step):
        K, data, LP = self.K, self.data, len(self.rates)
        weights = self.weights()
        scores = weights.class_scores(data.levels, data.list_pair)
        resp = np.exp(scores - scores.max(axis=1, keepdims=True)).astype(np.float64)
        resp /= resp.sum(axis=1, keepdims=True)
        p = resp[:, :K].sum(axis=1)
        resp *= data.counts[:, None]
        resp[p < expit(np.array(VISIBLE)), :K] = 0
        tally = data.tally(resp)
        totals = np.stack([np.bincount(data.list_pair, r, LP) for r in resp.T], 1)
        seen_tally = tally.copy()
        taken = np.zeros_like(self.u)
        expected = self.expected(self.gaps)
        for k in range(K):
            sim = self.simulate(self.m[..., k], self.gaps, self.uniforms)
            prop = proposes(self.rules, sim.levels)
            hidden = ~prop | (weights.log_odds(sim.levels, sim.list_pair) < VISIBLE)
            w = expected[:, k] * hidden
            t = sim.tally(np.stack([w, w * ~prop], 1))
            tally[..., k] += t[..., 0]
            taken += t[..., 1]
            totals[:, k] += np.bincount(sim.list_pair, w, LP)
        self.update_matches(tally[..., :K], totals[:, :K], expected)

        free = np.zeros((len(self.u), 1, resp.shape[1]), bool)
        free[:, :, :K] = True
        for k, c in enumerate(self.classes):
            free[list(c.fields) + ([c.personal] if c.share else []), :, K + k] = True
            if step % 5 == 0:
                sim = self.simulate(self.full_table(k), self.small_gaps, self.small_uniforms)
                w = sim.counts * ~proposes(self.rules, sim.levels) / self.possible.sum()
                self.outside[c.name] = (min(w.sum(), 0.98), sim.tally(w[:, None])[..., 0])
            lost, lost_levels = self.outside[c.name]
            count = totals[:, K + k] / (1 - lost)
            self.update_class(k, count, tally[..., K + k] + lost_levels * count.sum())
            taken += free[:, :, K + k] * lost_levels * (self.class_rates[k] @ self.possible)
        own = (seen_tally * ~free).sum(axis=2)
        self.u = _normalised(own + np.maximum(self.unproposed - taken, 0.3 * self.unproposed))
        if self.given_and_sex and step % 5 == 0:
            parts = [
                (data, (1 - p) * data.counts / data.counts.min()),
                (self.sample, self.sample.counts / self.sample.counts.min(initial=np.inf)),
            ]
            self.shift = strangers.sex_shift(*self.given_and_sex, parts)
        if step % 5 == 4 and step > 10:
            keep = [
                k
                for k, c in enumerate(self.classes)
                if c.share or c.name == HOUSEHOLD or self.class_rates[k] @ self.possible > 1
            ]
            self.classes, self.tables, self.class_rates = (
                [x[k] for k in keep] for x in (self.classes, self.tables, self.class_rates)
            )

    def update_class(self, k, count, tally):
        c, N = self.classes[k], self.possible
        if c.share:
            homes = self.class_rates[0]
            strength = X("TW", 300)
            self.class_rates[k] = (
                homes * (count.sum() + strength * c.share) / (homes @ N + strength)
            )
            return
        tally = tally.copy()
        tally[:, :PRESENT] = 0
        self.tables[k] = _normalised(tally + 10 * self._usual_for(c))
        exposure = N.sum()
        if not c.expected:
            chance = np.prod(self.u[list(c.fields), Grade.EXACT * BANDS :].sum(axis=1))
            exposure += X("PEN", 1) / max(chance, 1e-30)
        rate = np.full(len(N), count.sum() / exposure)
        if c.name == HOUSEHOLD and N[self.within].sum() and N[~self.within].sum():
            inside, across = (count[w].sum() / N[w].sum() for w in (self.within, ~self.within))
            if inside > across:
                rate = np.where(self.within, inside, across)
        self.class_rates[k] = rate

    def update_matches(self, tally, totals, expected):
        K, F = self.K, len(self.u)
        by = tally.reshape(F, GRADES, BANDS, K)
        grades = by.sum(axis=2)
        states = np.stack([grades[:, 0], grades[:, 1], grades[:, 2:].sum(axis=1)], 1)
        grades[:, :2] = 0
        bands = by.sum(axis=3) + 10 * self.shares
        bands /= bands.sum(axis=2, keepdims=True)
        pooled = grades.sum(axis=2) + 10 * self.usual
        pooled /= pooled.sum(axis=1, keepdims=True)
        n = grades.sum(axis=1) + 1e-9
        wrong = (n - grades[:, Grade.EXACT]).sum(axis=0)
        e = 1 - pooled[:, Grade.EXACT, None]
        for _ in range(3):
            r = e * self.scales / (1 - e + e * self.scales)
            self.scales *= (wrong + 5) / ((n * r).sum(axis=0) + 5)
        self.scales = np.clip(self.scales, 0.1, X("MAXS", 6))
        centre = pooled[..., None] * np.where(
            np.arange(GRADES)[:, None] < Grade.EXACT, self.scales, 1
        )
        centre /= centre.sum(axis=1, keepdims=True)
        grades += (X("GS", 20) + X("GP", 0.3) * n[:, None]) * centre
        grades /= grades.sum(axis=1, keepdims=True)
        self.m = np.stack([self._levels(grades[..., k], bands) for k in range(K)], -1)

        mix = (totals.sum(axis=0) + 1) / (totals.sum() + K)
        true = totals.sum(axis=1, keepdims=True)
        target = np.maximum(true - 0.5, 0.02) * (totals + 10 * mix) / (true + 10)
        gaps = self.gaps
        base = (
            gaps.counts[:, None] * (target / np.maximum(self.possible, 1)[:, None])[gaps.list_pair]
        )
        for f in range(F):
            state = gaps.levels[f] // BANDS
            onehot = (state == np.arange(3)[:, None]).astype(float)
            usual = onehot @ base
            usual /= usual.sum(axis=0)
            c = X("MS", 20)
            want = (states[f] + c * usual) / (states[f].sum(axis=0) + c)
            have = onehot @ expected
            have /= have.sum(axis=0)
            change = np.where(have > 0, np.log((want + 1e-9) / (have + 1e-9)), 0)
            change = (
                np.clip(self.tilts[f] + change - self.tilts[f, 2] - change[2], -3, 3)
                - self.tilts[f]
            )
            self.tilts[f] += change
            expected *= np.exp(change)[state]
        have = np.stack([np.bincount(gaps.list_pair, e, len(target)) for e in expected.T], 1)
        self.rates += np.where(have > 0, np.log(target / np.maximum(have, 1e-300)), 0)

    def model(self) -> Model:
        weights = self.weights()
        big = gaps(self.table, 20_000, self.rng)
        expected, uniforms = self.expected(big), self._uniforms(big)
        LP = len(self.rates)
        sums = np.zeros((4, LP))
        for k in range(self.K):
            sim = self.simulate(self.m[..., k], big, uniforms)
            prop = proposes(self.rules, sim.levels)
            odds = weights.log_odds(sim.levels, sim.list_pair)
            for row, where in zip(
                sums, (True, ~prop, ~prop | (odds < VISIBLE), prop & (odds > logit(0.9)))
            ):
                row += np.bincount(sim.list_pair, expected[:, k] * where, LP)
        true = np.maximum(sums[0], 1e-12)
        Fit.last = self
        self.true = true
        return Model(
            layout=layout_of(self.table),
            rules=tuple(self.rules),
            classes=(
                *(f"match {k + 1}" for k in range(self.K)),
                *(c.name for c in self.classes),
                "strangers",
            ),
            weights=weights,
            hidden=sums[2] / true,
            unproposed=sums[1] / true,
            decisive=float(sums[3].sum() / true.sum()),
        )


def _normalised(counts: Floats) -> Floats:
    counts = counts * (np.arange(LEVELS) >= PRESENT)
    return counts / np.maximum(counts.sum(axis=1, keepdims=True), 1e-300)
