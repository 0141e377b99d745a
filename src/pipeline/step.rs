//! The list of raster operators. Each entry makes a recipe step and a subcommand.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::findings::Findings;
#[cfg(feature = "io")]
use crate::io::overlay_read::load;
use crate::raster::map::Map;
use crate::raster::operator::{Operator, Outcome};
use crate::raster::overlay::OverlaySlot;

/// Calls the macro `$use` with every operator: its name, parameters, summary and an example.
macro_rules! with_operators {
    ($use:ident) => {
        $use! {
            "generalize" Generalize
                "Do the whole job: make a map legible at a smaller scale"
                "landcover.tif out.gpkg --scale 1:250000",
            "majority" Majority
                "Give each cell the commonest class around it"
                "landcover.tif out.tif --size 5 --shape disc",
            "aggregate" Aggregate
                "Make a coarser map from the commonest class of each block"
                "landcover.tif out.tif --factor 5 --counts counts.tif",
            "moving-aggregate" MovingAggregate
                "Smooth by aggregating at every offset and counting the votes"
                "coast.tif out.tif --factor 5 --class 1 --min-votes 14 --votes votes.tif",
            "grow" Grow
                "Widen classes by a distance"
                "landcover.tif out.tif --class 11 --distance 60m",
            "shrink" Shrink
                "Narrow classes by a distance"
                "landcover.tif out.tif --class 41-43 --distance 100m",
            "grow-shrink" GrowShrink
                "Close the narrow gaps of classes"
                "landcover.tif out.tif --class 21-24 --distance 100m --over 71,81,82",
            "shrink-grow" ShrinkGrow
                "Remove the narrow parts of classes"
                "landcover.tif out.tif --class 21 --distance 1 --shape square",
            "boundary-clean" BoundaryClean
                "Smooth the boundaries of all classes in an order of priority"
                "landcover.tif out.tif --priority largest",
            "sieve" Sieve
                "Merge patches under a minimum area into their neighbours"
                "landcover.tif out.tif --min-area 5ha",
            "amalgamate" Amalgamate
                "Join nearby patches of a class by corridors over cheap ground"
                "landcover.tif out.tif --class 90 --distance 250m --cost 21-24=5 --barriers roads.gpkg",
            "fill" Fill
                "Give classes, a mask or small holes of nodata the nearest class"
                "landcover.tif out.tif --class 10 --max-hole 2ha",
        }
    };
}
#[cfg(feature = "cli")]
pub(crate) use with_operators;

macro_rules! define_step {
    ($($name:literal $type:ident $summary:literal $example:literal,)*) => {
        /// A raster operator with its parameters.
        #[derive(Clone, Debug, Serialize, Deserialize)]
        #[serde(tag = "op")]
        #[non_exhaustive]
        pub enum Step {
            $(
                #[doc = $summary]
                #[serde(rename = $name)]
                $type(crate::$type),
            )*
        }

        impl Step {
            /// The name of the operator, as in recipes and on the command line.
            pub fn name(&self) -> &'static str {
                match self {
                    $(Self::$type(_) => $name,)*
                }
            }

            pub(crate) fn operator(&self) -> &dyn Operator {
                match self {
                    $(Self::$type(operator) => operator,)*
                }
            }

            fn operator_mut(&mut self) -> &mut dyn Operator {
                match self {
                    $(Self::$type(operator) => operator,)*
                }
            }
        }
    };
}
with_operators!(define_step);

impl Step {
    /// Reads the step's overlays and runs it on `map`, which earlier steps made from `original`.
    pub(crate) fn apply(&self, map: &Map, original: &Map) -> Result<Outcome> {
        let (mut step, mut findings) = (self.clone(), Findings::default());
        for slot in step.operator_mut().overlays() {
            match slot {
                OverlaySlot::Original(overlay @ None) => *overlay = Some(original.clone().into()),
                OverlaySlot::Classes(Some(overlay)) | OverlaySlot::Original(Some(overlay)) => {
                    load(overlay, false, map, &mut findings)?;
                }
                OverlaySlot::Numbers(Some(overlay)) => load(overlay, true, map, &mut findings)?,
                OverlaySlot::Classes(None) | OverlaySlot::Numbers(None) => {}
            }
        }
        let mut outcome = step.operator().apply(map)?;
        outcome.findings.append(findings);
        Ok(outcome)
    }
}

#[cfg(not(feature = "io"))]
fn load(overlay: &mut crate::Overlay, _: bool, _: &Map, _: &mut Findings) -> Result<()> {
    let unread =
        |path| crate::Error::usage("this build reads no maps", "enable the io feature").in_file(path);
    overlay.pending().map(unread).map_or(Ok(()), Err)
}
