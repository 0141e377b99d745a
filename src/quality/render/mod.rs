//! Reports as people read them: pages, pictures and spreadsheets.

#![allow(dead_code)]

pub(crate) mod html;
pub(crate) mod spreadsheet;
