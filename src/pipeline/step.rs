//! The list of raster operators. Each entry makes a recipe step and a subcommand.

use serde::{Deserialize, Serialize};

use crate::raster::operator::Operator;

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
            "sieve" Sieve
                "Merge patches under a minimum area into their neighbours"
                "landcover.tif out.tif --min-area 5ha",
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
        }
    };
}
with_operators!(define_step);
