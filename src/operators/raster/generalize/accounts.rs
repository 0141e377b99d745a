//! The area that each class is to have in each block, and the quotas that lead there.

use std::collections::HashSet;

use broadbrush_kernels::Cell;
use broadbrush_kernels::balancing::Quota;
use ndarray::Array2;

use super::blocks::{Block, BlockArea, BlockAreas};
use super::problem::Problem;
use super::quotas;

/// Balancing aims at this share of the tolerance, which leaves room for smoothing the outlines.
const AIM: f64 = 0.25;
/// A class is corrected if it is off by over this many times that aim. Each correction costs some shape.
const DUE: i64 = 2;

/// A class may miss what a block is to make up by one part in this many.
const SLACK_PARTS: i64 = 16;
/// The true patches of a class take up what it lost elsewhere if that is at most their own area, and
/// this share of their blocks. More gives fewer weak patches, and pushes their neighbours out of shape.
const MOST_IMPORT: f64 = 0.03;
/// A class is far off if it lacks over this share of its area, and most of a patch. That takes the
/// smoothing kernel to make up, since correcting so much would grow tendrils.
const FAR_OFF: f64 = 0.025;

/// Ribbons that would have over this many times the area of their whole class are given up. Nearer to
/// it, a whole river is worth an unmet tolerance.
const MOST_WIDENING: u64 = 2;

/// Which classes are to be brought to their areas.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum MakeUp {
    /// Those that are far off, and whose true patches can grow.
    ByGrowing,
    /// All but those that a minimum support keeps far off.
    ByCorrecting,
}

/// The quotas of the classes in each block; a block without a list is left alone.
pub(crate) type Quotas = Array2<Option<Vec<(Cell, Quota)>>>;
/// The blocks in which a class could not get what it was asked to.
pub(crate) type Failures = HashSet<(Block, Cell)>;

pub(crate) struct Accounts<'a> {
    problem: &'a Problem,
    /// The areas of the source.
    pub before: BlockAreas,
    /// Those of each class, before lines were widened over it.
    gross: Vec<u64>,
    /// The areas to be reached.
    goal: BlockAreas,
    scattered: HashSet<Cell>,
}

impl<'a> Accounts<'a> {
    pub fn new(problem: &'a Problem, before: BlockAreas) -> Self {
        Self {
            problem,
            gross: before.totals(problem.map.legend().len()),
            goal: before.clone(),
            before,
            scattered: HashSet::new(),
        }
    }

    /// The area of each class that the source has.
    pub fn whole_areas(&self) -> Vec<(Cell, u64)> {
        let totals = self.before.totals(self.problem.map.legend().len());
        (0..).zip(totals).filter(|&(_, area)| area > 0).collect()
    }

    /// Takes `net`, the areas of the source under its widened lines, for those to be reached.
    pub fn judge_net(&mut self, net: BlockAreas) {
        let [goals, was, now] = [&self.goal, &self.before, &net].map(|areas| areas.totals(self.gross.len()));
        let goal = |class: usize| (goals[class] + now[class]).saturating_sub(was[class]) as f64;
        self.goal = net.clone();
        self.goal.rescale(&(0..goals.len()).map(goal).collect::<Vec<_>>());
        self.before = net;
    }

    /// The area of each class that widened lines cover.
    pub fn covered(&self) -> Vec<u64> {
        let net = self.before.totals(self.gross.len());
        self.gross.iter().zip(net).map(|(gross, net)| gross.saturating_sub(net)).collect()
    }

    /// The classes that are held to their areas, and whose `ribbons` would be widened far beyond them.
    pub fn overdrawn_by(&self, ribbons: &BlockAreas) -> Vec<Cell> {
        let (Problem { map, targets, .. }, mut classes) = (self.problem, self.classes_without_min_support());
        let [own, widened] = [&self.before, ribbons].map(|areas| areas.totals(map.legend().len()));
        classes.retain(|&class| {
            let class = usize::from(class);
            targets.tolerances[class].is_some() && widened[class] > MOST_WIDENING * own[class]
        });
        classes
    }

    /// If widened ribbons keep a class over its tolerance, gives up the ground that they cover, which the
    /// others would go on taking from each other. `net` are the areas of the source under the ribbons.
    pub fn give_way_to_ribbons(&mut self, net: &BlockAreas, now: &BlockAreas) {
        let Problem { map, targets, .. } = self.problem;
        let [goals, net, now] = [&self.goal, net, now].map(|areas| areas.totals(map.legend().len()));
        let is_stuck = |class: usize| {
            targets.tolerances[class].is_some_and(|tolerance| {
                net[class].min(now[class]) as f64 > (1.0 + tolerance) * goals[class] as f64
            })
        };
        let classes = || 0..goals.len();
        let covered = |class: usize| goals[class].saturating_sub(net[class]) as f64;
        let surplus: u64 =
            classes().filter(|&class| is_stuck(class)).map(|class| now[class] - goals[class]).sum();
        let share = surplus as f64 / classes().map(covered).sum::<f64>().max(1.0);
        let goal = |class| {
            if is_stuck(class) { now[class] as f64 } else { goals[class] as f64 - share * covered(class) }
        };
        self.goal.rescale(&classes().map(goal).collect::<Vec<_>>());
    }

    /// The classes of the source that need not have any support.
    pub fn classes_without_min_support(&self) -> Vec<Cell> {
        let classes = self.whole_areas().into_iter().map(|(class, _)| class);
        classes.filter(|&class| self.problem.targets.min_supports[usize::from(class)].is_none()).collect()
    }

    /// Notes the classes that lost more to the sieve, which left the areas `sieved`, than their true
    /// patches can take up. Returns those of them that may have weak patches.
    pub fn find_scattered(&mut self, sieved: &BlockAreas) -> Vec<Cell> {
        let is_scattered = |entries: &Vec<BlockArea>| {
            let (lost, now) =
                entries.iter().fold((0, 0), |(lost, now), entry| (lost + entry.lost(), now + entry.now));
            let hosts =
                entries.iter().filter(|entry| entry.now > 0).flat_map(|entry| sieved.areas(entry.block));
            lost as f64 > (now as f64).min(MOST_IMPORT * hosts.sum::<u64>() as f64)
        };
        let by_class = self.before.by_class(sieved);
        self.scattered =
            by_class.iter().filter(|(_, entries)| is_scattered(entries)).map(|(&class, _)| class).collect();
        self.classes_without_min_support()
            .into_iter()
            .filter(|class| self.scattered.contains(class))
            .collect()
    }

    /// The ground of classes that are too small to keep is shared by the others in proportion, unless
    /// a class with a free area can take it.
    fn set_goal(&mut self) {
        let (Problem { map, targets, .. }, protected) = (self.problem, self.problem.map.legend().protected());
        let was = self.before.totals(map.legend().len());
        let trading = || (0..was.len()).filter(|&class| was[class] > 0 && !protected.contains(class as Cell));
        let is_held = |class: usize| was[class] >= targets.min_area_in(map, class as Cell);
        let ground: u64 = trading().map(|class| was[class]).sum();
        let held: u64 = trading().filter(|&class| is_held(class)).map(|class| was[class]).sum();
        let any_free = trading().any(|class| is_held(class) && targets.tolerances[class].is_none());
        let factor = if any_free { 1.0 } else { ground as f64 / held.max(1) as f64 };
        let mut goals: Vec<f64> = was.iter().map(|&area| area as f64).collect();
        trading().filter(|&class| is_held(class)).for_each(|class| goals[class] *= factor);
        self.goal = self.before.clone();
        self.goal.rescale(&goals);
    }

    /// What each block must gain, from the areas `now`, for its classes to have the areas that they had there.
    pub fn quotas_in_place(&mut self, now: &BlockAreas) -> Quotas {
        self.set_goal();
        let mut quotas = Quotas::from_elem(self.problem.blocks.rects.dim(), Some(Vec::new()));
        for (class, entries) in self.goal.by_class(now) {
            let Some(tolerance) = self.problem.targets.tolerances[usize::from(class)] else { continue };
            for (block, gain) in
                quotas::keep_in_place(&entries, self.problem.targets.min_area_in(&self.problem.map, class))
            {
                let slack = AIM * tolerance * (now.area(block, class) as i64 + gain) as f64;
                quotas[block].get_or_insert_default().push((class, Quota { gain, slack: slack as i64 }));
            }
        }
        quotas
    }

    /// What a few blocks must gain for the classes to have their areas in the whole map.
    ///
    /// While a minimum support keeps a class short, the others keep their surplus, which lies where
    /// that class lost it.
    pub fn quotas_to_make_up(&self, now: &BlockAreas, failures: &Failures, how: MakeUp) -> Quotas {
        let Problem { map, targets, blocks, .. } = self.problem;
        let (mut quotas, by_class) = (Quotas::default(blocks.rects.dim()), self.goal.by_class(now));
        let account = |(&class, entries): (&Cell, &Vec<BlockArea>)| {
            let (was, lost) =
                entries.iter().fold((0, 0), |(was, lost), entry| (was + entry.was, lost + entry.lost()));
            let allowed = AIM * targets.tolerances[usize::from(class)]? * was as f64;
            Some((class, was, lost, allowed.max(map.grid().typical_weight() as f64 / 2.0) as i64))
        };
        let accounts: Vec<_> = by_class.iter().filter_map(account).collect();
        let is_held = |class: Cell, was: u64| was >= targets.min_area_in(map, class);
        let is_bound = |class: Cell| targets.min_supports[usize::from(class)].is_some();
        let keeps_surplus = how == MakeUp::ByGrowing
            || accounts.iter().any(|&(class, was, lost, allowed)| {
                is_held(class, was) && is_bound(class) && AIM * lost as f64 > allowed as f64
            });
        for &(class, was, lost, allowed) in accounts.iter().filter(|&&(class, was, ..)| is_held(class, was)) {
            let min_area = targets.min_area_in(map, class);
            let is_far_off = lost as f64 > FAR_OFF * was as f64 && 2 * lost > min_area as i64;
            let is_due = match how {
                MakeUp::ByGrowing => is_far_off && !self.scattered.contains(&class),

                MakeUp::ByCorrecting => !(is_far_off && is_bound(class)),
            };
            if is_due && (lost > DUE * allowed || (-lost > DUE * allowed && !keeps_surplus)) {
                let has_failed = |block| failures.contains(&(block, class));
                for (block, gain) in quotas::make_up(&by_class[&class], min_area, has_failed) {
                    quotas[block]
                        .get_or_insert_default()
                        .push((class, Quota { gain, slack: gain.abs() / SLACK_PARTS }));
                }
            }
        }
        // The other classes of those blocks may give what is asked of them, within their own tolerance.
        for (class, _, lost, allowed) in accounts {
            let is_unlisted = |list: &Vec<(Cell, Quota)>| list.iter().all(|&(other, _)| other != class);
            let entries: Vec<_> = by_class[&class]
                .iter()
                .filter(|entry| quotas[entry.block].as_ref().is_some_and(is_unlisted))
                .collect();
            let slack = (allowed - lost.abs()).max(0) / entries.len().max(1) as i64;
            for entry in entries {
                let half = if keeps_surplus { (-entry.lost()).clamp(0, (-lost).max(0)) / 2 } else { 0 };
                quotas[entry.block]
                    .get_or_insert_default()
                    .push((class, Quota { gain: -half, slack: slack + half }));
            }
        }
        quotas
    }
}
