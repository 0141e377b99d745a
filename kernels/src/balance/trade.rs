//! Hands cells on boundaries to the neighbouring class, one layer in each sweep.

use super::board::{Board, shuffled};
use super::market::Market;
use super::merit::UNIT;
use super::widen::Stamper;
use crate::Cell;
use crate::runs::{differences, set_bits};

/// The best change known for a cell on a boundary.
#[derive(Clone, Copy)]
struct Offer {
    at: u32,
    from: Cell,
    to: Cell,
    merit: i32,
}

/// The offers of all cells on boundaries. An offer is renewed when a cell next to it changes.
pub(super) struct Front {
    offers: Vec<Offer>,
    is_stale: Vec<bool>,
    stale: Vec<u32>,
    /// How much of the board's journal the offers take into account.
    changes_seen: usize,
    /// The number of cells that each class could take at the start.
    lengths: Vec<u32>,
    prices: Vec<i32>,
    /// Indexes of offers under their profit and a random rank, so that sorting puts the best last.
    queue: Vec<u64>,
}

impl Front {
    pub fn new(board: &Board) -> Self {
        let (cells, stride, classes) = (&*board.cells, board.stride, board.task.rules.len());
        let mut front = Self {
            offers: Vec::new(),
            is_stale: vec![false; cells.len()],
            stale: Vec::new(),
            changes_seen: board.journal.len(),
            lengths: vec![0; classes],
            prices: vec![0; classes],
            queue: Vec::new(),
        };

        for start in (stride..cells.len() - stride).step_by(64) {
            let row = &cells[start..cells.len() - stride];
            let mut on_boundary = 0;
            for side in board.sides(start) {
                on_boundary |= differences(row, &cells[side..]);
            }
            for bit in set_bits(on_boundary) {
                front.add_offer(board, start + bit);
            }
        }
        for offer in &front.offers {
            front.lengths[usize::from(offer.to)] += 1;
        }
        front
    }

    pub fn length_of(&self, class: Cell) -> u32 {
        self.lengths[usize::from(class)]
    }

    fn quote(&mut self, board: &Board, market: &Market) {
        board.classes.iter().for_each(|&class| self.prices[usize::from(class)] = market.price(board, class));
    }

    /// Offers `at` to each other class beside it.
    fn add_offer(&mut self, board: &Board, at: usize) {
        if !board.is_open(at) {
            return;
        }
        let (from, beside) = (board.cells[at], board.sides(at).map(|side| board.cells[side]));
        let [a, b, c, d] = beside;
        let distinct = u64::from(a != from)
            | u64::from((b != from) & (b != a)) << 1
            | u64::from((c != from) & (c != a) & (c != b)) << 2
            | u64::from((d != from) & (d != a) & (d != b) & (d != c)) << 3;
        for side in set_bits(distinct) {
            let to = beside[side % 4];
            if board.trades(to) {
                self.offers.push(Offer { at: at as u32, from, to, merit: board.merit_of(at, to) });
            }
        }
    }

    /// Renews the offers around what has changed.
    fn refresh(&mut self, board: &Board, market: &Market) {
        self.quote(board, market);
        for &(at, ..) in &board.journal[self.changes_seen..] {
            let at = at as usize;
            for row in [at - board.stride, at, at + board.stride] {
                for cell in row - 1..row + 2 {
                    if !std::mem::replace(&mut self.is_stale[cell], true) {
                        self.stale.push(cell as u32);
                    }
                }
            }
        }
        self.changes_seen = board.journal.len();
        if self.stale.is_empty() {
            return;
        }
        let mut kept = 0;
        for index in 0..self.offers.len() {
            let offer = self.offers[index];
            self.offers[kept] = offer;
            kept += usize::from(!self.is_stale[offer.at as usize]);
        }
        self.offers.truncate(kept);
        while let Some(at) = self.stale.pop() {
            self.is_stale[at as usize] = false;
            self.add_offer(board, at as usize);
        }
    }

    /// Queues the offers that make more than `least` and are `wanted`.
    fn enqueue(&mut self, least: i32, wanted: impl Fn(&Offer) -> bool) {
        self.queue.clear();
        for (index, offer) in self.offers.iter().enumerate() {
            let profit =
                offer.merit + self.prices[usize::from(offer.to)] - self.prices[usize::from(offer.from)];
            if profit > least && wanted(offer) {
                let rank =
                    ((profit - least).min(0xFFFF) as u64) << 16 | u64::from(shuffled(offer.at as usize));
                self.queue.push(rank << 32 | index as u64);
            }
        }
        self.queue.sort_unstable();
    }

    /// The best offer queued that still stands, with the stock that would take its cell.
    fn next(&mut self, board: &Board) -> Option<(usize, Offer, u32)> {
        loop {
            let index = self.queue.pop()? as u32 as usize;
            let offer = self.offers[index];
            if board.cells[offer.at as usize] == offer.from
                && let Some(stock) = board.stock_beside(offer.at as usize, offer.to)
            {
                return Some((index, offer, stock));
            }
        }
    }

    /// Makes the changes that pay, the best first.
    pub fn trade(&mut self, board: &mut Board, market: &Market) {
        self.refresh(board, market);
        self.enqueue(0, |offer| board.can_spare(offer.at as usize));
        while let Some((index, Offer { at, to, .. }, stock)) = self.next(board) {
            let (at, merit) = (at as usize, board.merit_of(at as usize, to));
            self.offers[index].merit = merit;
            if merit + market.premium(board, at, to) > 0 && board.can_spare(at) {
                board.change(at, to, stock);
            }
        }
    }

    /// Removes the teeth and notches of single cells that high prices leave, unless the guide has them.
    pub fn polish(&mut self, board: &mut Board, market: &Market) {
        self.refresh(board, market);
        for &Offer { at, from, to, .. } in self.offers.iter().filter(|offer| offer.merit > 0) {
            let at = at as usize;
            let is_tooth = board.cells[at] == from
                && board.sides(at).iter().filter(|&&side| board.cells[side] == to).count() >= 3;
            if let Some(stock) = board.stock_beside(at, to).filter(|_| is_tooth && board.can_spare(at)) {
                board.change(at, to, stock);
            }
        }
    }

    /// Makes changes that even out what classes are owed, until all are content or none is left
    /// to make. Dearer ones are allowed only when the cheap ones run out, up to `dearest` times
    /// what a cell and its boundary are worth.
    pub fn close(&mut self, board: &mut Board, market: &Market, dearest: i32) {
        let dearest = dearest * (UNIT + board.merit.boundary);
        let mut stamper = (board.min_width() > 1).then(Stamper::default);
        let mut allowed = UNIT / 16;
        while !board.is_balanced() && allowed < dearest {
            self.refresh(board, market);
            let changes = board.journal.len();
            self.enqueue(-allowed, |offer| evens_out(board, offer) && board.can_spare(offer.at as usize));
            let queued = self.queue.len();
            while let Some((index, offer @ Offer { at, to, .. }, stock)) = self.next(board) {
                let at = at as usize;
                if !evens_out(board, &offer) || !board.can_spare(at) {
                    continue;
                }
                let merit = board.merit_of(at, to);
                self.offers[index].merit = merit;
                match &mut stamper {
                    _ if merit + market.premium(board, at, to) <= -allowed => {}
                    Some(stamper) => {
                        self.offers[index].merit =
                            stamper.advance(board, market, at, to, allowed).unwrap_or(merit)
                    }
                    None => follow_boundary(board, offer, stock, merit),
                }
            }
            let made = board.journal.len() - changes;
            allowed += if made == 0 {
                allowed
            } else if 4 * made < queued {
                allowed / 4
            } else {
                allowed / 16
            };
        }
    }
}

/// Takes up `offer`, and then the cells beside it that have become a better bargain than it was.
/// A step in a straight boundary thus runs along it, where scattered steps would make a comb.
fn follow_boundary(board: &mut Board, offer: Offer, stock: u32, merit: i32) {
    let mut done = board.journal.len();
    board.change(offer.at as usize, offer.to, stock);
    while let Some(&(at, ..)) = board.journal.get(done) {
        for next in board.sides(at as usize) {
            let is_offered = board.cells[next] == offer.from && board.is_open(next);
            if is_offered
                && evens_out(board, &offer)
                && board.merit_of(next, offer.to) > merit
                && board.can_spare(next)
            {
                board.change(next, offer.to, stock);
            }
        }
        done += 1;
    }
}

/// Whether the change lessens the sum of the squares of what classes are owed, each over its whole
/// area. A class that has its quota thus passes cells on between two that have not.
fn evens_out(board: &Board, offer: &Offer) -> bool {
    let half = board.typical_weight() as f32 / 2.0;
    let urge = |class: Cell, change: f32| match board.rule(class) {
        rule if rule.free => 0.0,
        rule => (board.shortfall(class) as f32 + change) / rule.whole_area.max(1) as f32,
    };
    !(board.is_content(offer.from) && board.is_content(offer.to))
        && urge(offer.to, -half) > urge(offer.from, half)
}
