//! Moves of whole patches: planting one where a class was lost, and clearing a small one away.
//!
//! Each is tried on the board, and taken back if it does not pay. What the trial showed is
//! remembered, so that it is not tried again before the price has moved far enough.

use std::collections::BinaryHeap;

use super::board::{Board, Stock, shuffled};
use super::market::Market;
use super::merit::UNIT;

use crate::Cell;
use crate::runs::{for_each_changed_run, set_bits};

/// A place for a move, under its merit per cell before the class's own price. Merit, a random rank
/// and the cell are packed in this order, so that heaps compare one number.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Site(i64);

impl Site {
    fn new(merit: i32, at: usize) -> Self {
        let merit = i64::from(merit.clamp(-(1 << 19), (1 << 19) - 1));
        Self(merit << 44 | i64::from(shuffled(at) >> 4) << 32 | at as i64)
    }

    fn merit(self) -> i32 {
        (self.0 >> 44) as i32
    }

    fn at(self) -> usize {
        self.0 as u32 as usize
    }
}

/// Cells in a row that have lost one class, by the one in their middle.
#[derive(Clone, Copy)]
struct LostRun {
    row: u32,
    column: u32,
    length: u32,
}

/// The number of lost cells in a square, and the length and middle of their longest run.
type Bin = (u32, (u32, u32));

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
        let mut runs: Vec<Vec<LostRun>> = vec![Vec::new(); classes];
        let (rows, columns) = board.task.block.clone();
        for row in rows {
            let cells = row * board.stride + columns.start..row * board.stride + columns.end;
            let source = &board.source[cells.clone()];
            for_each_changed_run(source, &board.cells[cells], |run| {
                if board.trades(source[run.start]) {
                    let column = (columns.start + run.start + run.len() / 2) as u32;
                    runs[usize::from(source[run.start])].push(LostRun {
                        row: row as u32,
                        column,
                        length: run.len() as u32,
                    });
                }
            });
        }
        let mut bins = Vec::new();
        let seeds = (0..crate::NODATA)
            .zip(runs)
            .map(|(class, runs)| rate_seeds(board, class, &runs, &mut bins))
            .collect();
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
                match self.sow(board, market, site.at(), class) {
                    Some(merit) if merit + price > 0 => {}
                    merit => {
                        board.undo_to(changes);
                        self.seeds[usize::from(class)].extend(merit.map(|merit| Site::new(merit, site.at())));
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
                match self.dissolve(board, market, site.at(), class) {
                    Some(merit) if merit - price > 0 => {}
                    merit => {
                        board.undo_to(changes);
                        self.small[usize::from(class)].extend(merit.map(|merit| Site::new(merit, site.at())));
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
                let (at, changes) = (site.at(), board.journal.len());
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
            let at = self.frontier.pop()?.at();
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
        const STEPS: [(i64, i64); 8] = [(-1, 0), (-1, 1), (0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1)];
        let (stride, stock, ring) = (board.stride as u32, board.stock_of[at], board.ring(at));
        let pull =
            0.5 * UNIT as f32 / (board.rule(class).min_area as f32 / board.typical_weight() as f32).max(1.0);
        let place = |cell: usize| (i64::from(cell as u32 / stride), i64::from(cell as u32 % stride));
        let (down, across) = (place(at).0 - place(seed).0, place(at).1 - place(seed).1);
        let candidates = (0..8).fold(0, |bits, i| {
            bits | u64::from((board.cells[ring[i]] != class) & board.is_open(ring[i])) << i
        });
        for (next, (dy, dx)) in set_bits(candidates).map(|i| (ring[i % 8], STEPS[i % 8])) {
            if board
                .sides(next)
                .into_iter()
                .fold(false, |touches, side| touches | (board.stock_of[side] == stock))
            {
                let distance = (down + dy).pow(2) + (across + dx).pow(2);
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
    sites.peek().is_some_and(|site| site.merit() > least).then(|| sites.pop())?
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

/// The best of `runs` in each bin, with a guess at its merit. `bins` is empty before and after.
fn rate_seeds(board: &Board, class: Cell, runs: &[LostRun], bins: &mut Vec<Bin>) -> BinaryHeap<Site> {
    if runs.is_empty() || board.rule(class).free {
        return BinaryHeap::new();
    }
    let cells = (board.rule(class).min_area / board.typical_weight()).clamp(1, i32::MAX as u64) as i32;
    let (side, stride) = ((cells.isqrt() as u32).div_ceil(2).max(2), board.stride as u32);
    let across = (stride / side + 3) as usize;
    let down = (board.cells.len() as u32 / stride / side + 4) as usize;
    bins.resize(bins.len().max(down * across), Bin::default());
    let mut used = Vec::new();
    for &LostRun { row, column, length } in runs {
        let bin = (row / side + 1) as usize * across + (column / side + 1) as usize;
        let (count, longest) = &mut bins[bin];
        if *count == 0 {
            used.push(bin);
        }
        *count += length;
        *longest = (length, row * stride + column).max(*longest);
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
        [bin - across, bin - 1, bin + 1, bin + across].iter().fold(0, |most, &other| most.max(bins[other].0))
            <= bins[bin].0
    };
    let sites = used.iter().copied().filter(is_peak).map(rate).collect();
    used.into_iter().for_each(|bin| bins[bin] = Bin::default());
    sites
}
