//! Adds up the comparisons of several files or bands.

use std::collections::BTreeMap;

use super::compare::{ClassComparison, Comparison};

pub(crate) fn total<'a>(parts: impl Iterator<Item = &'a Comparison>) -> Comparison {
    let mut by_code = BTreeMap::<i64, Vec<&ClassComparison>>::new();
    parts.flat_map(|part| &part.classes).for_each(|class| by_code.entry(class.code).or_default().push(class));
    let share = |part: f64, whole: f64| (whole > 0.0).then(|| 100.0 * (part / whole));
    let kept = |class: &ClassComparison| {
        (class.cells_kept_pct.unwrap_or(0.0) / 100.0 * class.cells_before as f64).round()
    };
    let sum = |(code, parts): (i64, Vec<&ClassComparison>)| {
        let parts = || parts.iter().copied();
        let (cells_before, cells_after) =
            (parts().map(|part| part.cells_before).sum(), parts().map(|part| part.cells_after).sum());
        let (area_before_m2, area_after_m2): (Option<f64>, Option<f64>) =
            (parts().map(|part| part.area_before_m2).sum(), parts().map(|part| part.area_after_m2).sum());
        let (after, before) =
            area_after_m2.zip(area_before_m2).unwrap_or((cells_after as f64, cells_before as f64));
        ClassComparison {
            code,
            name: parts().find_map(|part| part.name.clone()),
            cells_before,
            cells_after,
            area_before_m2,
            area_after_m2,
            area_retained_pct: share(after, before),
            cells_kept_pct: share(parts().map(kept).sum(), cells_before as f64),
            support_pct: share(parts().map(kept).sum(), cells_after as f64),
            ..ClassComparison::default()
        }
    };
    let classes: Vec<_> = by_code.into_iter().map(sum).collect();
    let agreement_pct =
        share(classes.iter().map(kept).sum(), classes.iter().map(|class| class.cells_before as f64).sum());
    Comparison { agreement_pct, classes, ..Comparison::default() }
}
