//! The main job: a map made legible at a smaller scale.

use serde::{Deserialize, Serialize};

use super::majority::{MAX_SIZE, Majority, Shape};
use super::map::Map;
use super::operator::{Operator, Outcome};
use super::sieve::Sieve;
use crate::error::Result;
use crate::findings::Findings;
use crate::units::{Area, Length};

const DEFAULT_SVO: Length = Length::MapMillimetres(0.6);

/// The parameters of [`generalize`].
#[derive(Clone, Debug, Default, PartialEq, clap::Args, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Generalize {
    /// The minimum mapping unit, such as 25 (cells) or 25ha [default: 4mm2 at --scale]
    #[arg(long, value_name = "AREA")]
    pub min_area: Option<Area>,
    /// The smallest visible object; finer detail is smoothed away [default: 0.6mm at --scale]
    #[arg(long, value_name = "LENGTH")]
    pub svo: Option<Length>,
}

/// Smooths away detail that is too fine to see, and removes patches under the minimum area.
pub fn generalize(map: &Map, parameters: &Generalize) -> Result<Outcome> {
    parameters.run(map)
}

impl Operator for Generalize {
    fn apply(&self, map: &Map) -> Result<Outcome> {
        let mut findings = Findings::default();
        let mut filtered = map.clone();
        if let Some(svo) = self.svo.or(map.scale().map(|_| DEFAULT_SVO)) {
            let cells = map.grid().cells_in(svo, map.scale())?;
            findings.parameter("smallest visible object", map.grid().describe_length(cells));
            filtered = Majority { shape: Shape::Disc, ..Majority::new((cells as usize | 1).min(MAX_SIZE)) }
                .run(map)?
                .map;
        }
        let sieved = Sieve { min_area: self.min_area, ..Sieve::default() }.run(&filtered)?;
        findings.append(sieved.findings);
        Ok(Outcome::new(sieved.map, findings))
    }
}
