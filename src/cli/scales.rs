//! The value of `--scale`, which may list several.

use std::str::FromStr;

use crate::error::{Error, Result};
use crate::units::Scale;

#[derive(Clone)]
pub(super) struct Scales(pub Vec<Scale>);

impl FromStr for Scales {
    type Err = Error;

    /// A comma parts two scales unless it marks thousands (`1:250,000`) or decimals (`2,5M`).
    fn from_str(text: &str) -> Result<Self> {
        let is_digits = |text: &str, counts: &[usize]| {
            counts.contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit())
        };
        let mut items = Vec::<String>::new();
        for piece in text.split(',').map(str::trim) {
            match items.last_mut() {
                Some(last) if is_digits(piece, &[3]) || is_digits(last.trim_start_matches("1:"), &[1, 2]) => {
                    *last += &format!(",{piece}")
                }
                _ => items.push(piece.to_owned()),
            }
        }
        let scales = items.iter().map(|item| item.parse()).collect::<Result<Vec<Scale>>>()?;
        let could_be_short = |item: &String| {
            item.split_once(',').is_some_and(|(_, rest)| rest.len() == 4 && rest.ends_with(['k', 'K']))
        };
        if items.iter().any(could_be_short)
            || (scales.len() > 1 && scales.iter().any(|scale| scale.denominator() < 1000.0))
        {
            return Err(Error::usage(
                format_args!("'{text}' could be one scale or several"),
                "write 100k,250k, or repeat --scale",
            ));
        }
        Ok(Self(scales))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commas_part_scales_only_where_that_is_certain() {
        let read = |text: &str| {
            Some(text.parse::<Scales>().ok()?.0.iter().map(|scale| scale.denominator()).collect())
        };
        for text in ["100k,2,5M", "1:100,000, 1:2,500,000", "100000,2500k", "1:100 000,1:2.5M"] {
            assert_eq!(read(text), Some(vec![1e5, 2.5e6]), "{text}");
        }
        assert_eq!(read("1:250,000"), Some(vec![2.5e5]));
        assert_eq!(["100,250k", "50,100k", "100k,250", "100k,"].map(read), [const { None }; 4]);
    }
}
