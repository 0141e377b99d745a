//! The choices in writing a file.

use gdal::cpl::CslStringList;
use serde::{Deserialize, Serialize};

use super::style::Styling;
use crate::error::{Error, Result};

/// How to write a file.
#[derive(Clone, Debug, Default, PartialEq, clap::Args, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct WriteOptions {
    /// Replace outputs that exist
    #[arg(long)]
    #[serde(skip)]
    pub overwrite: bool,
    /// The GDAL driver, such as COG [default: by the extension]
    #[arg(long, value_name = "DRIVER")]
    pub format: Option<String>,
    /// A creation option for the driver; may be repeated
    #[arg(long = "co", value_name = "KEY=VALUE")]
    #[serde(
        rename = "co",
        skip_serializing_if = "Vec::is_empty",
        deserialize_with = "crate::text::one_or_many"
    )]
    pub creation_options: Vec<String>,
    /// Also write a QGIS style with the classes' names and colours: into a GeoPackage, or else as a .qml file
    #[arg(long)]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub style: bool,
    #[arg(skip)]
    #[serde(skip)]
    pub(crate) styling: Styling,
    /// Items for the file's metadata, where its format has any.
    #[arg(skip)]
    #[serde(skip)]
    pub(crate) metadata: Vec<(&'static str, String)>,
}

impl WriteOptions {
    /// These options, with those of `defaults` for what they leave open.
    pub(crate) fn or(self, defaults: Self) -> Self {
        // Of two creation options with one key, the later counts.
        let creation_options = [defaults.creation_options, self.creation_options].concat();
        Self {
            format: self.format.or(defaults.format),
            creation_options,
            style: self.style || defaults.style,
            ..self
        }
    }
}

/// `given` as GDAL takes options, with `defaults` for the keys that it lacks.
pub(crate) fn option_list(defaults: &[(&str, &str)], given: &[String]) -> Result<CslStringList> {
    let mut list = CslStringList::new();
    for (key, value) in
        defaults.iter().copied().chain(given.iter().filter_map(|option| option.split_once('=')))
    {
        list.set_name_value(key, value).map_err(|_| {
            Error::usage(format_args!("'{key}={value}' is not a creation option"), "write it as KEY=VALUE")
        })?;
    }
    Ok(list)
}
