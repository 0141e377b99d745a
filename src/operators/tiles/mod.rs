//! A map for each zoom of the web's tile grid, all from one source (Glover and Mackaness, 1999).
//!
//! The source is sampled in Web Mercator ([`warp`]) with one cell to a pixel of the screen. Each coarser
//! [`level`] is every second row and column of that, so it is a sample of the source too, and has its
//! class shares. A level is generalized whole, with the [`sizes`] of its zoom, and only then [`cut`].

pub(crate) mod cut;
pub(crate) mod footprint;
pub(crate) mod level;
pub(crate) mod sizes;
#[cfg(test)]
mod tests;
pub(crate) mod warp;

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use crate::error::{Error, Result};
use crate::operators::operator::Operator;
use crate::operators::raster::generalize::Generalize;
use crate::operators::vector::vectorize::Smooth;

/// MapLibre asks for no tiles beyond this zoom.
pub(crate) const HIGHEST_ZOOM: u8 = 22;

/// The parameters of [`write_tiles`](crate::write_tiles).
#[derive(Clone, Debug, Default, PartialEq, clap::Args)]
#[non_exhaustive]
pub struct Tiles {
    /// The zooms to make, such as 0-12 [default: from the whole map in one small tile to a pixel for each cell]
    #[arg(long, value_name = "FROM-TO")]
    pub zooms: Option<Zooms>,
    /// How each zoom is generalized. Millimetres are those of the screen.
    #[command(flatten)]
    pub generalize: Generalize,
    /// How outlines are drawn
    #[arg(long, value_enum, default_value_t)]
    pub smooth: Smooth,
}

impl Tiles {
    /// Refuses parameters that suit no map.
    pub(crate) fn check(&self) -> Result<()> {
        if !self.generalize.extra_outputs().is_empty() {
            return Err(Error::usage(
                "`conflicts`, `composition` and `lines` belong to a map of one scale",
                "leave them out, or give them to generalize",
            ));
        }
        self.generalize.check()
    }
}

/// A range of zooms: `8-12`, or `10` alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Zooms {
    pub(crate) lowest: u8,
    pub(crate) highest: u8,
}

impl Zooms {
    pub(crate) fn all(self) -> RangeInclusive<u8> {
        self.lowest..=self.highest
    }
}

impl FromStr for Zooms {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (lowest, highest) = text.split_once(['-', '–']).unwrap_or((text, text));
        match (lowest.trim().parse(), highest.trim().parse()) {
            (Ok(lowest), Ok(highest)) if lowest <= highest && highest <= HIGHEST_ZOOM => {
                Ok(Self { lowest, highest })
            }
            _ => Err(Error::usage(
                format_args!("'{text}' is not a range of zooms from 0 to {HIGHEST_ZOOM}"),
                "write it like 0-12, the lowest first",
            )),
        }
    }
}

impl fmt::Display for Zooms {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}-{}", self.lowest, self.highest)
    }
}
