//! Generalizes categorical maps, and shows what that cost each class.

// Files and the command line are the only users of some items. The full build still checks those.
#![cfg_attr(not(feature = "cli"), allow(dead_code))]

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod crs;
mod error;
mod findings;
#[cfg(feature = "io")]
mod io;
mod memory;
mod pipeline;
mod quality;
mod raster;
mod sheet;
mod shipped;
#[cfg(test)]
mod testing;
mod text;
mod units;
mod vector;

pub use ndarray;

pub use crs::Crs;
pub use error::{Error, ErrorKind, Result};
pub use findings::{Constraint, Findings, Parameter};
#[cfg(feature = "io")]
pub use io::{
    format::WriteOptions,
    layer_read::read_layer,
    raster_read::{Nodata, ReadOptions, read_raster},
    raster_write::write_raster,
    vector_write::{write_layer, write_polygons},
};
pub use memory::set_memory_budget;
pub use pipeline::recipe::Recipe;
pub use pipeline::report::{Report, StepReport};
pub use pipeline::step::Step;
pub use quality::compare::{ClassComparison, Comparison, MeasuredOn, compare};
pub use quality::confusion::Transition;
pub use quality::gates::{PercentRange, Requirements};
pub use quality::info::{ClassInfo, Info, info};
pub use quality::survey::{PatchMeasures, SizeBand};
pub use raster::aggregate::{Aggregate, BlockTies, Offset, aggregate, aggregate_counts};
pub use raster::amalgamate::{Amalgamate, ClassCost, amalgamate};
pub use raster::boundary_clean::{BoundaryClean, Priority, boundary_clean};
pub use raster::burn::{Burn, burn};
pub use raster::class_table::ClassTable;
pub use raster::codes::Codes;
pub use raster::connectivity::Connectivity;
pub use raster::fill::{Fill, fill};
pub use raster::generalize::{Generalize, RestoreAreas, generalize, restore_areas};
pub use raster::grow::{Grow, GrowShrink, Shrink, ShrinkGrow, grow, grow_shrink, shrink, shrink_grow};
pub use raster::legend::Class;
pub use raster::majority::{Majority, Shape, Ties, majority};
pub use raster::map::Map;
pub use raster::moving_aggregate::{
    MovingAggregate, moving_aggregate, moving_aggregate_uncertainty, moving_aggregate_votes,
};
pub use raster::operator::Outcome;
pub use raster::overlay::Overlay;
pub use raster::reclass::{Reclass, ReclassRule, Unlisted, reclass};
pub use raster::sieve::{MergeInto, Sieve, Similarity, sieve};
pub use units::{Area, Cost, Length, Percent, Scale, Tolerance};
pub use vector::contours::{ContourSummary, Contoured, Contours, contours, generalize_contours};
pub use vector::coverage::{Coverage, Polygon};
pub use vector::layer::Layer;
pub use vector::outline::moving_aggregate_outline;
pub use vector::simplify::{ClassAreaChange, FitRule, LineChange, Method, Simplified, Simplify, simplify};
pub use vector::vectorize::{Smooth, Vectorize, vectorize};
