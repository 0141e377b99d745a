//! The steps that make cells from the cells nearby, as values that can be sent to another machine.

use broadbrush_kernels::shapes::ribbons::{RibbonRule, ribbons};
use broadbrush_kernels::{Cell, NODATA};
use serde::{Deserialize, Serialize};

use super::linear;
use super::problem::Problem;
use crate::error::Result;
use crate::operators::raster::sieve::pins_in;
use crate::raster::labelling::BLOCK;
use crate::raster::rect::Rect;
use crate::raster::store::Store;
use crate::raster::tile::tiles_under;

/// Ribbons are traced in larger blocks, since they need a wide halo.
const RIBBON_BLOCK: usize = 2 * BLOCK;

/// Each says what it reads.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) enum Filter {
    /// The source. Gives the middles of its ribbons, and nodata elsewhere.
    Ribbons,
    /// The source and its long lines. Gives those lines widened, and nodata elsewhere.
    WidenLines,
    /// A base, and what is laid on it where neither has nodata or a protected class.
    Overlay,
    /// A map, and what fills its nodata.
    Fill,
    /// A map, and the cells that it loses to nodata.
    Erase,
    /// Two maps. Gives the cells in which they agree, and nodata elsewhere.
    Agreeing,
    /// A map. Gives it with nodata in place of this class.
    Without(Cell),
    /// The source, and a map whose linear classes are laid on it.
    OverlayLines,
    /// The locked cells, and a map in which the sieve gave pieces of lines to other linear classes.
    Relock,
    /// A map, and the source, whose pinned cells it takes.
    RestorePins,
}

impl Filter {
    /// The side of the blocks that it works in. They start at the map's corner on every machine.
    pub fn side(self) -> usize {
        if matches!(self, Self::Ribbons) { RIBBON_BLOCK } else { BLOCK }
    }

    /// How far around a block it reads.
    pub fn halo(self, problem: &Problem) -> usize {
        match self {
            Self::Ribbons => problem.targets.shapes.ribbon.halo(),
            Self::WidenLines => linear::halo(&problem.targets),
            _ => 0,
        }
    }

    /// The cells that must be worked on to get those of `rect` right.
    #[cfg(feature = "bindings")]
    pub fn cover(self, problem: &Problem, rect: Rect) -> Rect {
        // Whether a ribbon is found depends a little on the block that it is seen from.
        if matches!(self, Self::Ribbons) {
            rect.aligned(self.side()).within(problem.map.grid().bounds())
        } else {
            rect
        }
    }

    /// Writes the block at `rect` to `output`, which starts as nodata.
    pub fn apply(self, problem: &Problem, rect: Rect, inputs: &[&Store], output: &Store) -> Result<()> {
        let (targets, protected) = (&problem.targets, problem.map.legend().protected());
        let is_line = |cell: Cell| targets.line_widths.get(usize::from(cell)).is_some_and(Option::is_some);
        match self {
            Self::Ribbons | Self::WidenLines => {
                let window = rect
                    .with_halo(self.halo(problem))
                    .within(problem.map.grid().bounds().with_halo(linear::halo(targets).max(2)));
                let last = inputs[inputs.len() - 1].strip(window)?;
                let cells = match self {
                    Self::Ribbons if last.uniform(window.within(problem.map.grid().bounds())).is_some() => {
                        return Ok(());
                    }
                    Self::Ribbons => {
                        let rule_of = |class: Cell| {
                            (!is_line(class) && !protected.contains(class)).then(|| RibbonRule {
                                width: targets.ribbon_width(class),
                                large: targets.min_cells(class) as usize,
                            })
                        };
                        ribbons(last.read(window).view(), targets.shapes.ribbon, rule_of)
                    }
                    _ if last.uniform(window) == Some(NODATA) => return Ok(()),
                    _ => linear::widened(inputs[0].read(window)?, &last.read(window), targets),
                };
                output.write(rect, cells.slice(rect.slice_of(window)))
            }
            Self::Overlay => {
                let is_fixed = |cell: Cell| cell == NODATA || protected.contains(cell);
                match protected.is_empty() {
                    true => combine(
                        rect,
                        inputs,
                        output,
                        |base, top| if base.max(top) == NODATA { base } else { top },
                    ),
                    false => combine(rect, inputs, output, |base, top| {
                        if is_fixed(base) || is_fixed(top) { base } else { top }
                    }),
                }
            }
            Self::Fill => combine(rect, inputs, output, |own, other| if own == NODATA { other } else { own }),
            Self::Erase => {
                combine(rect, inputs, output, |own, mark| if mark == NODATA { own } else { NODATA })
            }
            Self::Agreeing => {
                let (mut cells, others) = (inputs[0].read(rect)?, inputs[1].read(rect)?);
                cells.zip_mut_with(&others, |own, &other| *own = if *own == other { other } else { NODATA });
                output.write(rect, cells.view())
            }
            Self::Without(class) => {
                combine(rect, &[inputs[0]; 2], output, |own, _| if own == class { NODATA } else { own })
            }
            Self::OverlayLines => {
                combine(rect, inputs, output, |base, top| if is_line(top) { top } else { base })
            }
            Self::Relock => {
                combine(
                    rect,
                    inputs,
                    output,
                    |lock, cell| if is_line(lock) && is_line(cell) { cell } else { lock },
                )
            }
            Self::RestorePins => {
                let (mut cells, source) = (inputs[0].read(rect)?, inputs[1].read(rect)?);
                let pins = pins_in(&problem.pins, rect).map(|pin| (pin / rect.width, pin % rect.width));
                pins.for_each(|pin| cells[pin] = source[pin]);
                output.write(rect, cells.view())
            }
        }
    }
}

/// `choose` leaves the first cell as it is where the second is nodata.
fn combine(rect: Rect, inputs: &[&Store], output: &Store, choose: impl Fn(Cell, Cell) -> Cell) -> Result<()> {
    let (first, second) = (inputs[0].strip(rect)?, inputs[1].strip(rect)?);
    tiles_under(rect, output.bounds()).try_for_each(|(row, column, tile)| {
        let part = tile.within(rect);
        match (first.uniform(part), second.uniform(part)) {
            (Some(first), Some(second)) => output.fill(part, choose(first, second)),
            (_, Some(NODATA)) if part == tile => output.set_tile(row, column, first.tile_at(tile).clone()),
            _ => {
                let (mut cells, others, flat) = (first.read(part), second.read(part), "standard layout");
                let pairs = cells.as_slice_mut().expect(flat).iter_mut().zip(others.as_slice().expect(flat));
                pairs.for_each(|(cell, &other)| *cell = choose(*cell, other));
                output.write(part, cells.view())
            }
        }
    })
}
