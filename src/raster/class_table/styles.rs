//! Names and colours from the styles of GIS programs.

use std::collections::BTreeMap;

use roxmltree::{Document, Node, ParsingOptions};

use super::columns::color;
use crate::error::{Error, Result};
use crate::raster::legend::Class;
use crate::text::whole_number;

type Classes = BTreeMap<i64, Class>;

/// Reads a QGIS layer style with a palette, a colour ramp or categories.
pub(super) fn qml(text: &str) -> Result<Classes> {
    let remedy = "save it again from a layer with paletted or categorized symbology";
    let document = Document::parse_with_options(
        text.trim_start(),
        ParsingOptions { allow_dtd: true, ..Default::default() },
    )
    .map_err(|error| Error::input(format_args!("this is not a whole QGIS style ({error})"), remedy))?;
    let mut classes = Classes::new();
    for node in document.descendants().filter(Node::is_element) {
        let color = match (node.parent().map(|parent| parent.tag_name().name()), node.tag_name().name()) {
            (_, "paletteEntry") | (Some("colorrampshader"), "item") => node.attribute("color"),
            (Some("categories"), "category") => symbol_color(node),
            _ => continue,
        };
        // The category of all other values has none.
        let Some(value) = node.attribute("value").filter(|value| !["", "NULL"].contains(value)) else {
            continue;
        };
        let line = || document.text_pos_at(node.range().start).row as usize;
        let (code, mut class) =
            entry(value, color, node.attribute("label")).map_err(|error| error.at_line(line()))?;
        if let Some((color, alpha)) =
            class.color.as_mut().zip(node.attribute("alpha").and_then(|alpha| alpha.parse().ok()))
        {
            color[3] = alpha;
        }
        classes.insert(code, class);
    }
    if classes.is_empty() { Err(Error::input("the style lists no class", remedy)) } else { Ok(classes) }
}

/// The colour of a category's symbol, without the colour model that newer versions append.
fn symbol_color<'a>(category: Node<'a, '_>) -> Option<&'a str> {
    let symbols = category.parent()?.parent()?.children().find(|node| node.has_tag_name("symbols"))?;
    let symbol = symbols.children().find(|node| node.attribute("name") == category.attribute("symbol"))?;
    let color = |node: Node<'a, '_>| match (node.attribute("name"), node.attribute("k")) {
        (Some("color"), _) => node.attribute("value"),
        (_, Some("color")) => node.attribute("v"),
        _ => None,
    };
    let text = symbol.descendants().find_map(color)?;
    Some(text.match_indices(',').nth(3).map_or(text, |(end, _)| &text[..end]))
}

/// The lines of a colour map that hold entries, with their numbers.
fn entry_lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let is_other = |line: &str| {
        line.is_empty() || ["#", "INTERPOLATION:", "nv"].iter().any(|start| line.starts_with(start))
    };
    (1..).zip(text.lines().map(str::trim)).filter(move |(_, line)| !is_other(line))
}

/// Splits off the first word of `text`.
fn word(text: &str) -> (&str, &str) {
    let (word, rest) = text.split_once([',', ' ', '\t']).unwrap_or((text, ""));
    (word, rest.trim_start())
}

/// Whether `text` starts like a colour map, and not like a table with a header.
pub(super) fn is_color_map(text: &str) -> bool {
    entry_lines(text).next().is_some_and(|(_, line)| color_map_entry(line).is_ok())
        || text.contains("\nINTERPOLATION:")
}

/// Reads lines of a code, red, green and blue, and perhaps an opacity and a name: the .clr files of
/// ArcGIS and QGIS, and the colour maps that QGIS exports.
pub(super) fn color_map(text: &str) -> Result<Classes> {
    entry_lines(text)
        .map(|(number, line)| color_map_entry(line).map_err(|error| error.at_line(number)))
        .collect()
}

fn color_map_entry(line: &str) -> Result<(i64, Class)> {
    let (value, mut rest) = word(line);
    let mut channels = Vec::new();
    while channels.len() < 3 || (channels.len() == 3 && word(rest).0.parse::<u8>().is_ok()) {
        channels.push(word(rest).0);
        rest = word(rest).1;
    }
    entry(value, Some(&channels.join(" ")), Some(rest))
}

fn entry(value: &str, color_text: Option<&str>, label: Option<&str>) -> Result<(i64, Class)> {
    let wrong = || {
        Error::input(
            format_args!("'{value}' is not a class code"),
            "use a style with one entry for each code",
        )
    };
    let code = whole_number(value).ok_or_else(wrong)?;
    // QGIS labels a class by its value until it is given a name.
    let name = label.map(str::trim).filter(|label| !label.is_empty() && label.parse() != Ok(code as f64));
    Ok((
        code,
        Class {
            name: name.map(str::to_owned),
            color: color_text.map(color).transpose()?,
            ..Class::default()
        },
    ))
}
