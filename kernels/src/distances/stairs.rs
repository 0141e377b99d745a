//! Finds the cheapest chain of straight links along stairs.
//!
//! A link joins two [`Stop`]s and must pass every gate between them. It costs one vertex, plus its length, plus
//! the square of the area that it moves from one side to the other.

use crate::cells::simd::Isa;

/// What a cell of length costs, in vertices. It makes a kink dearer than an even bend.
const LENGTH_COST: f64 = 1.5;
/// The most stops that a link spans, which keeps long diagonals from taking quadratic time.
const LONGEST_LINK: usize = 160;

type Vector = [f64; 2];

/// A point of the stairs at which a link may start and end.
#[derive(Clone, Copy, Debug)]
pub struct Stop {
    /// From an origin on the stairs.
    pub at: Vector,
    /// From here to the right end of its gate, which reaches as far to the left. Zero if it has none.
    pub gate: Vector,
    /// The length of the stairs up to here.
    pub distance: f64,
    /// Twice the area that the stairs have swept around the origin, up to here.
    pub swept: f64,
    /// No link passes a fixed stop, and one between two of them may move no area.
    pub is_fixed: bool,
}

impl Stop {
    /// What the right side loses if a link replaces the stairs from here to `end`.
    #[inline]
    pub fn area_lost(&self, end: &Self) -> f64 {
        0.5 * (end.swept - self.swept - cross(self.at, minus(end.at, self.at)))
    }
}

/// Space that is used again from search to search.
#[derive(Default)]
pub struct LinkSearch {
    before: Vec<usize>,
    #[cfg(target_arch = "x86_64")]
    starts: Vec<avx2::Starts>,
}

impl LinkSearch {
    /// For each of `stops`, the one before it on the cheapest chain from the first; of equal ones, the earliest.
    pub fn run(&mut self, isa: Isa, stops: &[Stop], area_cost: f64) -> &[usize] {
        self.before.clear();
        self.before.resize(stops.len(), 0);
        match isa {
            // SAFETY: the processor has AVX2, as `isa` tells.
            #[cfg(target_arch = "x86_64")]
            _ if isa.has_avx2() => unsafe {
                avx2::search(stops, area_cost, &mut self.starts, &mut self.before)
            },
            _ => search_plainly(stops, area_cost, &mut self.before),
        }
        &self.before
    }
}

#[inline]
fn cross(a: Vector, b: Vector) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}

#[inline]
fn minus(a: Vector, b: Vector) -> Vector {
    [a[0] - b[0], a[1] - b[1]]
}

/// Tries the links from each stop in turn.
fn search_plainly(stops: &[Stop], area_cost: f64, before: &mut [usize]) {
    let mut costs: Vec<f64> =
        (0..stops.len()).map(|stop| if stop == 0 { 0.0 } else { f64::INFINITY }).collect();
    for (start, from) in stops.iter().enumerate() {
        let base = costs[start] + 1.0;
        // The directions from `left` to `right` pass all gates so far. Zero allows any.
        let (mut left, mut right) = ([0.0; 2], [0.0; 2]);
        for (end, to) in stops.iter().enumerate().skip(start + 1).take(LONGEST_LINK) {
            let link = minus(to.at, from.at);
            if to.gate != [0.0; 2] {
                let posts = [minus(link, to.gate), [link[0] + to.gate[0], link[1] + to.gate[1]]];
                left = if cross(left, posts[0]) >= 0.0 { posts[0] } else { left };
                right = if cross(posts[1], right) >= 0.0 { posts[1] } else { right };
                if cross(left, right) < 0.0 {
                    break;
                }
            }
            let (lost, length) = (from.area_lost(to), (link[0] * link[0] + link[1] * link[1]).sqrt());
            let cost = base + LENGTH_COST * length + area_cost * lost * lost / (to.distance - from.distance);
            let can_repay = lost == 0.0 || !from.is_fixed || !to.is_fixed;
            if (cost < costs[end]) & can_repay & (cross(left, link) >= 0.0) & (cross(link, right) >= 0.0) {
                (costs[end], before[end]) = (cost, start);
            }
            if to.is_fixed {
                break;
            }
        }
    }
}

/// Tries the links to each stop in turn, from four stops at a time.
#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use super::{LENGTH_COST, LONGEST_LINK, Stop};

    type Vectors = [__m256d; 2];

    /// Four successive stops as the starts of links.
    pub(super) struct Starts {
        at: Vectors,
        distance: __m256d,
        swept: __m256d,
        /// The cost of the chain to here, and of one more vertex.
        base: __m256d,
        left: Vectors,
        right: Vectors,
        /// Whether the search has reached the stop, and some direction from it still passes all gates.
        is_open: __m256d,
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn minus(a: Vectors, b: Vectors) -> Vectors {
        [_mm256_sub_pd(a[0], b[0]), _mm256_sub_pd(a[1], b[1])]
    }

    /// Whether `b` points along `a` or to its right.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn is_in_order(a: Vectors, b: Vectors) -> __m256d {
        _mm256_cmp_pd::<_CMP_GE_OQ>(_mm256_mul_pd(a[0], b[1]), _mm256_mul_pd(a[1], b[0]))
    }

    /// The least of four, in each lane.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn least(lanes: __m256d) -> __m256d {
        let pairs = _mm256_min_pd(lanes, _mm256_permute_pd::<0b0101>(lanes));
        _mm256_min_pd(pairs, _mm256_permute2f128_pd::<1>(pairs, pairs))
    }

    #[target_feature(enable = "avx2")]
    pub(super) fn search(stops: &[Stop], area_cost: f64, starts: &mut Vec<Starts>, before: &mut [usize]) {
        let (all, and) = (|value| _mm256_set1_pd(value), |a, b| _mm256_and_pd(a, b));
        let (add, mul) = (|a, b| _mm256_add_pd(a, b), |a, b| _mm256_mul_pd(a, b));
        let equal = |a, b| _mm256_cmp_pd::<_CMP_EQ_OQ>(a, b);
        // A blend would be compiled into a masked store, for which the next load has to wait.
        let pick = |old, new, mask| _mm256_or_pd(_mm256_andnot_pd(mask, old), and(mask, new));
        let choose =
            |old: Vectors, new: Vectors, mask| [pick(old[0], new[0], mask), pick(old[1], new[1], mask)];
        let (zero, never, lanes) = (all(0.0), all(f64::INFINITY), _mm256_setr_pd(0.0, 1.0, 2.0, 3.0));
        starts.clear();
        for four in stops.chunks(4) {
            let stop = |lane: usize| four.get(lane).unwrap_or(&four[0]);
            let field =
                |of: fn(&Stop) -> f64| _mm256_setr_pd(of(stop(0)), of(stop(1)), of(stop(2)), of(stop(3)));
            starts.push(Starts {
                at: [field(|stop| stop.at[0]), field(|stop| stop.at[1])],
                distance: field(|stop| stop.distance),
                swept: field(|stop| stop.swept),
                base: zero,
                left: [zero; 2],
                right: [zero; 2],
                is_open: zero,
            });
        }
        let (mut cheapest, mut first_four, mut last_fixed) = (zero, 0, -1);
        for end in 1..stops.len() {
            let (to, last_four) = (&stops[end], (end - 1) / 4);
            let (newest, lane) = (&mut starts[last_four], equal(lanes, all(((end - 1) % 4) as i32 as f64)));
            newest.base = _mm256_or_pd(newest.base, and(lane, add(cheapest, all(1.0))));
            newest.is_open = _mm256_or_pd(newest.is_open, lane);
            last_fixed = if stops[end - 1].is_fixed { end as i64 - 1 } else { last_fixed };
            let earliest = end.saturating_sub(LONGEST_LINK).max(last_fixed.max(0) as usize);
            let is_closed = _mm256_movemask_pd(starts[first_four].is_open) == 0;
            first_four = (first_four + usize::from(is_closed)).max(earliest / 4);

            let (at, gate) = ([all(to.at[0]), all(to.at[1])], [all(to.gate[0]), all(to.gate[1])]);
            let has_gate =
                _mm256_cmp_pd::<_CMP_NEQ_OQ>(add(mul(gate[0], gate[0]), mul(gate[1], gate[1])), zero);
            let also_fixed = all(if to.is_fixed { last_fixed } else { -1 } as f64);
            let (earliest, mut numbers) =
                (all(earliest as i64 as f64), add(lanes, all((4 * first_four) as i64 as f64)));
            let mut best = [never, zero];
            for from in &mut starts[first_four..last_four + 1] {
                let (link, narrows) = (minus(at, from.at), and(from.is_open, has_gate));
                let posts = [minus(link, gate), [add(link[0], gate[0]), add(link[1], gate[1])]];
                from.left = choose(from.left, posts[0], and(narrows, is_in_order(from.left, posts[0])));
                from.right = choose(from.right, posts[1], and(narrows, is_in_order(posts[1], from.right)));
                let is_near = _mm256_cmp_pd::<_CMP_GE_OQ>(numbers, earliest);
                from.is_open = and(and(from.is_open, is_near), is_in_order(from.left, from.right));

                let swept = _mm256_sub_pd(mul(from.at[0], link[1]), mul(from.at[1], link[0]));
                let lost = mul(all(0.5), _mm256_sub_pd(_mm256_sub_pd(all(to.swept), from.swept), swept));
                let length = _mm256_sqrt_pd(add(mul(link[0], link[0]), mul(link[1], link[1])));
                let stairs = _mm256_sub_pd(all(to.distance), from.distance);
                let for_area = _mm256_div_pd(mul(mul(all(area_cost), lost), lost), stairs);
                let cost = add(add(from.base, mul(all(LENGTH_COST), length)), for_area);

                let cannot_repay = _mm256_andnot_pd(equal(lost, zero), equal(numbers, also_fixed));
                let passes = and(is_in_order(from.left, link), is_in_order(link, from.right));
                let is_allowed = _mm256_andnot_pd(cannot_repay, and(from.is_open, passes));
                let is_cheaper = _mm256_cmp_pd::<_CMP_LT_OQ>(cost, best[0]);
                best = choose(best, [cost, numbers], and(is_allowed, is_cheaper));
                numbers = add(numbers, all(4.0));
            }
            cheapest = least(best[0]);
            let start = least(_mm256_blendv_pd(never, best[1], equal(best[0], cheapest)));
            before[end] = _mm_cvttsd_si64(_mm256_castpd256_pd128(start)) as usize;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Stops at the corners and in the middles of the edges of stairs, which now and then change their slope.
    fn random_stairs(rng: &mut fastrand::Rng) -> Vec<Stop> {
        let (unrest, fixed) = ([0.0, 0.05, 0.6][rng.usize(..3)], [0.0, 0.02, 0.4][rng.usize(..3)]);
        let (mut stops, mut at, mut swept, mut slope, mut rise) = (Vec::new(), [0.0; 2], 0.0, rng.f64(), 0.0);
        for edge in 0..rng.u32(1..150) {
            slope = if rng.f64() < unrest { rng.f64() * 2.0 - 1.0 } else { slope };
            let step = if f64::abs(rise) > 0.5 { [0.0, f64::signum(rise)] } else { [1.0, 0.0] };
            rise += step[0] * slope - step[1];
            for along in [0.0, 0.5] {
                stops.push(Stop {
                    at: [at[0] + step[0] * along, at[1] + step[1] * along],
                    gate: [-step[1], step[0]].map(|side| side * along * 255.0 / 256.0),
                    distance: f64::from(edge) + along,
                    swept: swept + cross(at, step) * along,
                    is_fixed: rng.f64() < fixed,
                });
            }
            (at, swept) = ([at[0] + step[0], at[1] + step[1]], swept + cross(at, step));
        }
        stops
    }

    #[test]
    fn the_vector_search_finds_the_chains_of_the_plain_one() {
        let (mut rng, mut search, mut longest) = (fastrand::Rng::with_seed(1), LinkSearch::default(), 0);
        for round in 0..900 {
            let (stops, area_cost) = (random_stairs(&mut rng), [1.5, 16.0, f64::MAX][round % 3]);
            let plain = search.run(Isa::PORTABLE, &stops, area_cost).to_vec();
            assert_eq!(search.run(Isa::best(), &stops, area_cost), plain, "round {round}");
            longest = plain.iter().enumerate().map(|(end, start)| end - start).fold(longest, usize::max);
        }
        assert_eq!(longest, LONGEST_LINK);
    }
}
