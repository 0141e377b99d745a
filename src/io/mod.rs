//! Files. This is the only code that knows GDAL.

mod attributes;
mod band;
mod class_field;
pub(crate) mod crs;
mod decode;
mod encode;
pub(crate) mod format;
pub(crate) mod library;
pub(crate) mod overlay_read;
pub(crate) mod raster_read;
pub(crate) mod raster_write;
mod rasterize;
pub(crate) mod shapes_read;
pub(crate) mod staging;
pub(crate) mod vector_write;
