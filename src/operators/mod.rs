//! What can be done to a map or a layer, with one file or folder for each command.

pub(crate) mod operator;
pub(crate) mod raster;
pub(crate) mod series;
#[cfg(feature = "tiles")]
pub(crate) mod tiles;
pub(crate) mod vector;
