//! Which cells count as touching.

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result};

/// Which cells count as touching: `4` or `8`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Connectivity {
    /// Cells that share a side.
    #[default]
    Four,
    /// Cells that share a side or a corner.
    Eight,
}

impl Connectivity {
    pub(crate) fn kernel(self) -> broadbrush_kernels::Connectivity {
        match self {
            Self::Four => broadbrush_kernels::Connectivity::Four,
            Self::Eight => broadbrush_kernels::Connectivity::Eight,
        }
    }
}

impl FromStr for Connectivity {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.trim() {
            "4" => Ok(Self::Four),
            "8" => Ok(Self::Eight),
            _ => Err(Error::usage(
                format_args!("'{text}' is no connectivity"),
                "give 4 for sides, or 8 for corners too",
            )),
        }
    }
}

impl fmt::Display for Connectivity {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(if *self == Self::Four { "4" } else { "8" })
    }
}

crate::text::serde_as_text!(Connectivity);
