//! Reports as people read them: pages, pictures and spreadsheets.

mod accuracy;
mod chart;
pub(crate) mod class_rows;
pub(crate) mod composition;
mod html;
mod image;
pub(crate) mod job_info;
mod likeness;
pub(crate) mod line_pictures;
pub(crate) mod lines;
mod maps;
pub(crate) mod networks;
mod page_format;
pub(crate) mod pictures;
pub(crate) mod report_page;
pub(crate) mod spreadsheet;
pub(crate) mod stacks;
pub(crate) mod summary;
mod summary_page;
mod tables;
