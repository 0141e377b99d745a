//! What can be done to a map or a layer, with one file or folder for each command.

pub(crate) mod operator;
pub(crate) mod raster;
pub(crate) mod series;
pub(crate) mod vector;
