//! Moves of whole patches: planting one where a class was lost, and clearing a small one away.
//!
//! Each is tried on the board, and taken back if it does not pay. What the trial showed is
//! remembered, so that it is not tried again before the price has moved far enough.

use std::collections::BinaryHeap;

use super::board::{Board, Stock, shuffled};
use super::market::Market;
use super::merit::UNIT;

use crate::Cell;
use crate::runs::for_each_run;

/// A place for a move, under its merit per cell before the class's own price.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Site {
    merit: i32,
    rank: u16,
    at: u32,
}

impl Site {
    fn new(merit: i32, at: usize) -> Self {
        Self { merit, rank: shuffled(at), at: at as u32 }
    }
}

pub(super) struct Sites {
    /// For each class, lost source cells on which a patch could grow.
    seeds: Vec<BinaryHeap<Site>>,
    /// For each class, small patches that could go.
    small: Vec<BinaryHeap<Site>>,
    frontier: BinaryHeap<Site>,
}

impl Sites {
    /// Picks, for each class and each bin of half a minimum patch's side, one lost source cell,
    /// and rates it by how many more are near.
    pub fn find(board: &Board) -> Self {
        let classes = board.task.rules.len();
        let mut runs: Vec<Vec<(u32, u32)>> = vec![Vec::new(); classes];
        let (rows, columns) = board.task.block.clone();
        for start in rows.clone().map(|y| y * board.stride + columns.start) {
            let (source, cells) =
                (&board.source[start..][..columns.len()], &board.cells[start..][..columns.len()]);
            for_each_run([source, cells], |run| {
                if source[run.start] != cells[run.start] && board.trades(source[run.start]) {
                    runs[usize::from(source[run.start])]
                        .push(((start + run.start + run.len() / 2) as u32, run.len() as u32));
                }
            });
        }
        let seeds = (0..).zip(runs).map(|(class, runs)| rate_seeds(board, class, &runs)).collect();
        Self { seeds, small: vec![BinaryHeap::new(); classes], frontier: BinaryHeap::new() }
    }

    /// Notes the patches that are little larger than they must be.
    pub fn list_small_patches(&mut self, board: &Board) {
        self.small.iter_mut().for_each(BinaryHeap::clear);
        for stock in board.stocks.iter().filter(|stock| !stock.anchored && stock.area > 0) {
            let class = board.cells[stock.seed];
            if board.trades(class)
                && board.is_toll_free(stock.seed)
                && stock.area < 2 * board.rule(class).min_area
            {
                let cells = (stock.area / board.typical_weight()).max(1) as i32;
                let merit =
                    outline_per_cell(board, cells) - UNIT * (2 * stock.sources as i32 - cells) / cells;
                self.small[usize::from(class)].push(Site::new(merit, stock.seed));
            }
        }
    }

    /// Plants the patches that pay, for classes that are owed most of one.
    pub fn plant(&mut self, board: &mut Board, market: &Market) {
        for class in board.classes.clone() {
            while 2 * board.shortfall(class) > board.rule(class).min_area as i64 {
                let price = market.price(board, class);
                let Some(site) = pop_above(&mut self.seeds[usize::from(class)], -price) else { break };
                let changes = board.journal.len();
                match self.sow(board, market, site.at as usize, class) {
                    Some(merit) if merit + price > 0 => {}
                    merit => {
                        board.undo_to(changes);
                        self.seeds[usize::from(class)].extend(merit.map(|merit| Site { merit, ..site }));
                    }
                }
            }
        }
    }

    /// Clears the patches that do not pay, of classes that have too much.
    pub fn clear(&mut self, board: &mut Board, market: &Market) {
        for class in board.classes.clone() {
            while 2 * board.shortfall(class) < -(board.rule(class).min_area as i64) {
                let price = market.price(board, class);
                let Some(site) = pop_above(&mut self.small[usize::from(class)], price) else { break };
                let changes = board.journal.len();
                match self.dissolve(board, market, site.at as usize, class) {
                    Some(merit) if merit - price > 0 => {}
                    merit => {
                        board.undo_to(changes);
                        self.small[usize::from(class)].extend(merit.map(|merit| Site { merit, ..site }));
                    }
                }
            }
        }
    }

    /// Plants or clears a patch, whatever it costs, for each class with a quota that trading could
    /// not meet. When `desperate`, a patch is cleared even for a small surplus.
    pub fn force(&mut self, board: &mut Board, market: &Market, desperate: bool) {
        const TRIES: usize = 24;
        board.take_stock();
        self.list_small_patches(board);
        for class in board.classes.clone() {
            let (index, min_area) = (usize::from(class), board.rule(class).min_area as i64);
            let patches = board
                .stocks
                .iter()
                .filter(|stock| stock.area > 0 && board.cells[stock.seed] == class)
                .count();
            let owed = board.shortfall(class);
            let plants = 2 * owed > min_area;
            // The other patches of the class can make up for one that goes.
            let clears = -2 * owed > min_area || (desperate && owed < 0 && patches > 1);
            if board.is_content(class) || board.task.quotas[index].gain == 0 || !(plants || clears) {
                continue;
            }
            for _ in 0..TRIES {
                let Some(site) = if plants { &mut self.seeds[index] } else { &mut self.small[index] }.pop()
                else {
                    break;
                };
                let (at, changes) = (site.at as usize, board.journal.len());
                if if plants {
                    self.sow(board, market, at, class)
                } else {
                    self.dissolve(board, market, at, class)
                }
                .is_none()
                {
                    board.undo_to(changes);
                } else if 2 * board.shortfall(class) * owed.signum() <= min_area {
                    break;
                }
            }
        }
    }

    /// Enlarges the patches of pinned cells to their minimum area.
    pub fn enlarge_pinned(&mut self, board: &mut Board, market: &Market) {
        for pin in board.undersized_pins() {
            let (class, stock) = (board.cells[pin], board.stock_of[pin]);
            self.frontier.clear();
            for at in patch_of(board, pin, usize::MAX).unwrap_or_default() {
                self.widen_frontier(board, market, at, pin, class);
            }
            self.grow(board, market, pin, class, stock);
        }
    }

    /// Grows a new patch of `class` from `seed`. Returns its merit per cell, if it got its area.
    fn sow(&mut self, board: &mut Board, market: &Market, seed: usize, class: Cell) -> Option<i32> {
        if !board.is_open(seed) || board.cells[seed] == class || !board.can_spare(seed) {
            return None;
        }
        board.stocks.push(Stock { seed, ..Stock::default() });
        self.frontier.clear();
        self.frontier.push(Site::new(0, seed));
        self.grow(board, market, seed, class, board.stocks.len() as u32 - 1)
    }

    /// Adds the best cells of the frontier to `stock` until it has the minimum area.
    fn grow(
        &mut self,
        board: &mut Board,
        market: &Market,
        seed: usize,
        class: Cell,
        stock: u32,
    ) -> Option<i32> {
        let (mut merit, mut cells) = (0, 0);
        while board.stocks[stock as usize].area < board.rule(class).min_area {
            let at = self.frontier.pop()?.at as usize;
            if board.cells[at] != class && board.can_spare(at) {
                merit += i64::from(board.merit_of(at, class) - market.price(board, board.cells[at]));
                cells += 1;
                board.change(at, class, stock);
                self.widen_frontier(board, market, at, seed, class);
            }
        }
        Some((merit / i64::max(cells, 1)) as i32)
    }

    /// Rates the cells around `at` that touch the patch, less a pull towards `seed` that keeps
    /// large patches from straggling.
    fn widen_frontier(&mut self, board: &Board, market: &Market, at: usize, seed: usize, class: Cell) {
        let (stride, stock) = (board.stride, board.stock_of[at]);
        let cells = (board.rule(class).min_area / board.typical_weight()).max(1) as f32;
        let pull = 0.5 * UNIT as f32 / cells;
        for next in board.ring(at) {
            if board.cells[next] != class
                && board.is_open(next)
                && board.sides(next).iter().any(|&side| board.stock_of[side] == stock)
            {
                let distance = (next / stride).abs_diff(seed / stride).pow(2)
                    + (next % stride).abs_diff(seed % stride).pow(2);
                let merit = board.merit_of(next, class) - market.price(board, board.cells[next]);
                self.frontier.push(Site::new(merit - (pull * distance as f32) as i32, next));
            }
        }
    }

    /// Shares out the patch at `seed` among its neighbours. Returns the merit per cell, if all of
    /// it could go.
    fn dissolve(&mut self, board: &mut Board, market: &Market, seed: usize, class: Cell) -> Option<i32> {
        let limit = 3 * (board.rule(class).min_area / board.typical_weight()) as usize;
        let mut left = (board.cells[seed] == class).then(|| patch_of(board, seed, limit))??;
        if !left.iter().all(|&at| board.is_open(at)) {
            return None;
        }
        let (mut merit, cells) = (0, left.len() as i64);
        while !left.is_empty() {
            // Whole layers go at once, so that neighbours meet in the middle.
            let best = |at: usize| {
                let takers = board
                    .sides(at)
                    .into_iter()
                    .filter(|&side| board.cells[side] != class && board.trades(board.cells[side]));
                takers.max_by_key(|&side| {
                    board.merit_of(at, board.cells[side]) + market.price(board, board.cells[side])
                })
            };
            let layer: Vec<_> = left.iter().filter_map(|&at| Some((at, best(at)?))).collect();
            layer.first()?;
            for (at, side) in layer {
                let to = board.cells[side];
                merit += i64::from(board.merit_of(at, to) + market.price(board, to));
                board.change(at, to, board.stock_of[side]);
            }
            left.retain(|&at| board.cells[at] == class);
        }
        Some((merit / cells) as i32)
    }
}

fn pop_above(sites: &mut BinaryHeap<Site>, least: i32) -> Option<Site> {
    sites.peek().is_some_and(|site| site.merit > least).then(|| sites.pop())?
}

/// What the outline of a compact patch of so many cells costs, for each of them.
fn outline_per_cell(board: &Board, cells: i32) -> i32 {
    (board.merit.boundary as f32 * 3.5 / (cells as f32).sqrt()) as i32
}

/// The cells of the patch at `seed`, unless it has over `limit` or reaches the window's edge.
fn patch_of(board: &mut Board, seed: usize, limit: usize) -> Option<Vec<usize>> {
    // Cells that were found hold nodata for the while.
    let class = std::mem::replace(&mut board.cells[seed], crate::NODATA);
    let (mut patch, mut done) = (vec![seed], 0);
    while let Some(&at) = patch.get(done).filter(|&&at| patch.len() <= limit && board.is_inside(at)) {
        for side in board.sides(at) {
            if board.cells[side] == class {
                board.cells[side] = crate::NODATA;
                patch.push(side);
            }
        }
        done += 1;
    }
    patch.iter().for_each(|&at| board.cells[at] = class);
    (done == patch.len()).then_some(patch)
}

/// The best of `runs` of lost cells (middle and length) in each bin, with a guess at its merit.
fn rate_seeds(board: &Board, class: Cell, runs: &[(u32, u32)]) -> BinaryHeap<Site> {
    if runs.is_empty() || board.rule(class).free {
        return BinaryHeap::new();
    }
    let cells = (board.rule(class).min_area / board.typical_weight()).clamp(1, i32::MAX as u64) as i32;
    let (side, stride) = ((cells.isqrt() as u32).div_ceil(2).max(2), board.stride as u32);
    let across = (stride / side + 3) as usize;
    let bin_of = |at: u32| (at / stride / side + 1) as usize * across + (at % stride / side + 1) as usize;
    let mut bins = vec![(0u32, (0u32, 0u32)); bin_of(board.cells.len() as u32) + 2 * across];
    let mut used = Vec::new();
    for &(at, length) in runs {
        let (count, longest) = &mut bins[bin_of(at)];
        used.extend((*count == 0).then_some(bin_of(at)));
        *count += length;
        *longest = (length, at).max(*longest);
    }
    let outline = outline_per_cell(board, cells);
    // The weights add up to 16 bins, but a patch picks its cells and so finds about twice the mean
    // share. A guess that is too high costs only a trial.
    let nearby = |bin: usize| {
        [(bin - across, 1), (bin, 2), (bin + across, 1)]
            .map(|(bin, weight)| weight * (bins[bin - 1].0 + 2 * bins[bin].0 + bins[bin + 1].0))
            .iter()
            .sum::<u32>()
    };
    let rate = |bin: usize| {
        let share = (nearby(bin) as f32 / (7.5 * (side * side) as f32)).min(1.0);
        Site::new((UNIT as f32 * (2.0 * share - 1.0)) as i32 - outline, bins[bin].1.1 as usize)
    };
    let is_peak = |&bin: &usize| {
        [bin - across, bin - 1, bin + 1, bin + across].iter().all(|&other| bins[other].0 <= bins[bin].0)
    };
    used.into_iter().filter(is_peak).map(rate).collect()
}
