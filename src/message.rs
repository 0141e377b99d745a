//! Text that names parameters, which each interface spells in its own way.
//!
//! A literal marks a parameter by its recipe key in backticks, as in ``"give `min-area`"``. Only
//! literals are read for marks, so that a user's own text is never taken for one. To mix marks with
//! values, use [`message!`] in place of `format!`.

use std::fmt;
use std::ops::Add;

/// A way into the library.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Interface {
    CommandLine,
    Recipe,
    Rust,
    Python,
}

impl Interface {
    /// What its users call the parameter whose recipe key is `key`.
    pub fn spell(self, key: &str) -> String {
        match self {
            Self::CommandLine => format!("--{key}"),
            Self::Recipe => key.to_owned(),
            Self::Rust => format!("`{}`", key.replace('-', "_")),
            Self::Python if matches!(key, "class" | "with") => format!("{key}_"),
            Self::Python => key.replace('-', "_"),
        }
    }
}

/// Text whose parameters are yet to be spelled. It is displayed in Rust's spelling.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Message(Vec<Part>);

#[derive(Clone, Debug, PartialEq)]
enum Part {
    Text(String),
    Parameter(&'static str),
    /// Advice that holds in one interface, and what the others get in its place.
    Advice {
        interface: Interface,
        own: Message,
        others: Message,
    },
}

/// `format!` for a literal that marks parameters.
macro_rules! message {
    ($template:literal $($arguments:tt)*) => {
        $crate::message::Message::filled($template, &format!($template $($arguments)*))
    };
}
pub(crate) use message;

impl Message {
    /// The parameter whose recipe key is `key`.
    pub fn parameter(key: &'static str) -> Self {
        Self(vec![Part::Parameter(key)])
    }

    /// `own` for the users of `interface`, and `others` for the rest.
    pub fn only_for(interface: Interface, own: impl Into<Self>, others: impl Into<Self>) -> Self {
        Self(vec![Part::Advice { interface, own: own.into(), others: others.into() }])
    }

    /// Cuts `text`, which was formatted from `template`, at the marks of the template.
    pub fn filled(template: &'static str, mut text: &str) -> Self {
        let mut parts = Vec::new();
        for key in template.split('`').skip(1).step_by(2) {
            if let Some((before, after)) = text.split_once(&format!("`{key}`")) {
                parts.extend([Part::Text(before.to_owned()), Part::Parameter(key)]);
                text = after;
            }
        }
        parts.push(Part::Text(text.to_owned()));
        Self(parts)
    }

    /// The recipe keys of the parameters that it names.
    pub fn parameters(&self) -> impl Iterator<Item = &'static str> {
        self.0.iter().filter_map(|part| if let Part::Parameter(key) = part { Some(*key) } else { None })
    }

    pub fn spelled(&self, reader: Interface) -> String {
        let spell = |part: &Part| match part {
            Part::Text(text) => text.clone(),
            Part::Parameter(key) => reader.spell(key),
            Part::Advice { interface, own, .. } if *interface == reader => own.spelled(reader),
            Part::Advice { others, .. } => others.spelled(reader),
        };
        self.0.iter().map(spell).collect()
    }
}

impl From<&'static str> for Message {
    fn from(template: &'static str) -> Self {
        Self::filled(template, template)
    }
}

impl From<String> for Message {
    fn from(text: String) -> Self {
        Self(vec![Part::Text(text)])
    }
}

impl From<fmt::Arguments<'_>> for Message {
    fn from(text: fmt::Arguments) -> Self {
        text.to_string().into()
    }
}

impl<T: Into<Message>> Add<T> for Message {
    type Output = Self;

    fn add(mut self, rest: T) -> Self {
        self.0.extend(rest.into().0);
        self
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.spelled(Interface::Rust))
    }
}

#[cfg(test)]
mod tests {
    use super::Interface::{CommandLine, Python, Recipe, Rust};
    use super::*;

    #[test]
    fn each_interface_spells_parameters_in_its_own_way() {
        let most = 9;
        let message = message!("give `class`, and `min-votes` up to {most}");
        assert_eq!(
            [CommandLine, Recipe, Rust, Python].map(|interface| message.spelled(interface)),
            [
                "give --class, and --min-votes up to 9",
                "give class, and min-votes up to 9",
                "give `class`, and `min_votes` up to 9",
                "give class_, and min_votes up to 9",
            ]
        );
    }

    #[test]
    fn the_users_own_text_stays_as_it_is() {
        let field = "--old-`code`";
        assert_eq!(message!("`field` {field}").spelled(Python), "field --old-`code`");
    }

    #[test]
    fn advice_reaches_only_the_interface_that_it_holds_in() {
        let message = Message::from("give ") + Message::only_for(Python, "`cell-size`", "a CRS");
        assert_eq!(
            [Python, Rust].map(|interface| message.spelled(interface)),
            ["give cell_size", "give a CRS"]
        );
    }
}
