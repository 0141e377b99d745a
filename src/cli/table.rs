//! Tables in plain text.

use unicode_width::UnicodeWidthStr;

/// A table built column by column. Columns without any text are left out.
#[derive(Default)]
pub(super) struct Table {
    columns: Vec<Vec<String>>,
}

impl Table {
    pub fn text(self, heading: &str, cells: impl Iterator<Item = Option<String>>) -> Self {
        self.column(heading, cells, |cell, padding| cell + &padding)
    }

    pub fn numbers(self, heading: &str, cells: impl Iterator<Item = Option<String>>) -> Self {
        self.column(heading, cells, |cell, padding| padding + &cell)
    }

    fn column(
        mut self,
        heading: &str,
        cells: impl Iterator<Item = Option<String>>,
        pad: fn(String, String) -> String,
    ) -> Self {
        // Class names come from files, and must not steer the terminal.
        let harmless = |cell: Option<String>| cell.unwrap_or_default().replace(char::is_control, " ");
        let cells: Vec<String> = [heading.to_owned()].into_iter().chain(cells.map(harmless)).collect();
        if cells[1..].iter().any(|cell| !cell.is_empty()) {
            let width = cells.iter().map(|cell| cell.width()).max().unwrap_or(0);
            self.columns.push(
                cells.into_iter().map(|cell| pad(cell.clone(), " ".repeat(width - cell.width()))).collect(),
            );
        }
        self
    }
}

impl std::fmt::Display for Table {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        for row in 0..self.columns.first().map_or(0, Vec::len) {
            let cells: Vec<&str> = self.columns.iter().map(|column| column[row].as_str()).collect();
            writeln!(f, "{}", cells.join("  ").trim_end())?;
        }
        Ok(())
    }
}
