//! Any of the raster operators, as a step of a recipe.

use serde::{Deserialize, Deserializer, Serialize};

use crate::error::Result;
use crate::findings::Findings;
#[cfg(feature = "io")]
use crate::io::overlay_read::load;
use crate::operators::operator::{Operator, Outcome, PathRole};
use crate::operators::raster::with_operators;
use crate::raster::map::Map;
use crate::raster::overlay::OverlaySlot;

macro_rules! define_step {
    ($($name:literal $module:ident::{$type:ident $(, $item:ident)*} $summary:literal $example:literal,)*) => {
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

        $(
            impl From<crate::$type> for Step {
                fn from(parameters: crate::$type) -> Self {
                    Self::$type(parameters)
                }
            }
        )*

        impl Step {
            pub(crate) const NAMES: &[&str] = &[$($name),*];

            /// The flags of the operator `name`; none if there is no such operator.
            pub(crate) fn flags(name: &str) -> clap::Command {
                let command = clap::Command::new("step");
                match name {
                    $($name => <crate::$type as clap::Args>::augment_args(command),)*
                    _ => command,
                }
            }

            /// The keys of the operator `name` whose values are paths.
            pub(crate) fn path_keys(name: &str) -> &'static [(&'static str, PathRole)] {
                match name {
                    $($name => crate::$type::path_keys(),)*
                    _ => &[],
                }
            }

            /// The names of the operators that run in local windows, in alphabetical order.
            pub(super) fn local_names() -> Vec<&'static str> {
                let all = [$(crate::$type::runs_in_local_windows().then_some($name)),*];
                let mut names: Vec<_> = all.into_iter().flatten().collect();
                names.sort_unstable();
                names
            }

            /// Reads the parameters of the operator `name`, if there is one.
            pub(super) fn deserialize_named<'de, D: Deserializer<'de>>(
                name: &str,
                parameters: D,
            ) -> Option<Result<Self, D::Error>> {
                match name {
                    $($name => Some(Deserialize::deserialize(parameters).map(Self::$type)),)*
                    _ => None,
                }
            }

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

            pub(crate) fn operator_mut(&mut self) -> &mut dyn Operator {
                match self {
                    $(Self::$type(operator) => operator,)*
                }
            }
        }
    };
}
with_operators!(define_step);

impl Step {
    /// The files that it reads.
    pub(super) fn files(&self) -> Vec<std::path::PathBuf> {
        let values = serde_json::to_value(self).unwrap_or_default();
        let read = Self::path_keys(self.name()).iter().filter(|(_, role)| *role != PathRole::Output);
        read.filter_map(|(key, _)| Some(values.get(key)?.as_str()?.into())).collect()
    }

    /// Reads the step's overlays and runs it on `map`, which earlier steps made from `original`.
    pub(crate) fn apply(&self, map: &Map, original: &Map) -> Result<Outcome> {
        let mut findings = Findings::default();
        let mut outcome = self.with_overlays(map, original, &mut findings)?.operator().apply(map)?;
        outcome.findings.append(findings);
        Ok(outcome)
    }

    /// The same step with its overlays read.
    pub(super) fn with_overlays(&self, map: &Map, original: &Map, findings: &mut Findings) -> Result<Self> {
        let mut step = self.clone();
        for slot in step.operator_mut().overlays() {
            match slot {
                OverlaySlot::Original(overlay @ None) => *overlay = Some(original.clone().into()),
                slot => load(slot, map, findings)?,
            }
        }
        Ok(step)
    }
}

/// Without GDAL an overlay's file stays unread, which its operator then reports.
#[cfg(not(feature = "io"))]
fn load(_: OverlaySlot, _: &Map, _: &mut Findings) -> Result<()> {
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::any::TypeId;
    use std::path::PathBuf;

    use super::*;
    use crate::{Overlay, Similarity};

    #[test]
    fn every_flag_that_takes_a_file_is_a_path_key() {
        for name in Step::NAMES {
            for flag in Step::flags(name).get_arguments() {
                let (key, parsed) = (flag.get_long().unwrap(), flag.get_value_parser().type_id());
                let role = Step::path_keys(name).iter().find(|(own, _)| *own == key).map(|(_, role)| *role);
                let is_overlay = parsed == TypeId::of::<Overlay>();
                let is_file = parsed == TypeId::of::<PathBuf>() || parsed == TypeId::of::<Similarity>();
                assert_eq!(role.is_some(), is_overlay || is_file, "{name} {key}");
                assert_eq!(role == Some(PathRole::Overlay), is_overlay, "{name} {key}");
            }
        }
    }
}
