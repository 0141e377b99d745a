//! A report as one page that needs no other file and no network.

use maud::{Markup, html};

use super::html::{card, page, swatch};
use super::job_info::JobInfo;
use super::page_format::{PageFormat, percent};
use super::pictures::Pictures;
use super::{accuracy, chart, likeness, lines, maps, networks, tables};
use crate::operators::raster::collapse::CollapsedClass;
use crate::operators::vector::simplify::LineChange;
use crate::quality::accuracy::Accuracies;
use crate::quality::compare::{ClassComparison, Comparison, MeasuredOn};
use crate::quality::gates::PercentRange;
use crate::quality::report::Report;
use crate::text::{counted, grouped};
use crate::units::Percent;

/// The band of the chart where no gate or step sets one.
const USUAL_TOLERANCE: Percent = Percent(5.0);

pub(crate) struct ReportPage<'a> {
    pub job: JobInfo<'a>,
    /// Measured in full.
    pub comparison: &'a Comparison,
    /// The name and the cost of each step.
    pub steps: Vec<(&'a str, &'a Comparison)>,
    pub lines: Option<&'a LineChange>,
    pub collapsed: &'a [CollapsedClass],
    pub accuracy: Option<&'a Accuracies>,
    /// How much area the classes were meant to retain.
    pub band: Option<PercentRange>,
    pub pictures: &'a Pictures,
}

impl Report {
    /// `band` is how much area the classes were meant to retain.
    pub(crate) fn to_html(&self, band: Option<PercentRange>, pictures: &Pictures) -> String {
        let Self { comparison, steps, lines, collapsed, .. } = self;
        let steps = steps.iter().map(|step| (step.op.as_str(), &step.comparison)).collect();
        ReportPage {
            job: self.job_info(),
            comparison,
            steps,
            lines: lines.as_ref(),
            collapsed,
            accuracy: self.accuracy.as_ref(),
            band,
            pictures,
        }
        .to_html()
    }
}

impl ReportPage<'_> {
    pub fn to_html(&self) -> String {
        let format = &PageFormat::new(self.comparison, &self.pictures.palette);
        let [compact, between, lengthened] =
            tables::SHAPE_TYPES.map(|(name, color)| html! { (swatch(color)) (name) });
        let body = html! {
            p { (maps::extent(self.pictures)) }
            (self.summary(format))
            (self.job.constraints())
            (maps::swipe(self.pictures, format))
            @if let Some(both) = self.accuracy { (accuracy::section(both, format)) }
            (self.retention(format))
            @if !self.collapsed.is_empty() { (networks::collapsed(self.collapsed, format)) }
            (maps::changes(self.pictures))
            (likeness::section(self.pictures, format))
            h2 { "Classes" }
            (self.about_classes(format))
            (tables::areas(format))
            h2 { "Patches" }
            p {
                "Before → after. The form index is a patch's perimeter over that of a disc of its area, "
                "and 1.13 for a square. "
                "Patches are " (compact) " under 1.89, " (between) " under 3.80, and else " (lengthened) "."
            }
            (tables::patches(format))
            h2 { "Patch sizes" }
            (tables::sizes(format))
            h2 { "Confusion matrix" }
            (tables::confusion(format))
            @if self.steps.len() > 1 {
                h2 { "Area retained by each step" }
                (tables::steps(format, &self.steps))
            }
            @if let Some(change) = self.lines { (lines::section(change)) }
            (self.job.method())
        };
        page(&self.job.title(), body)
    }

    fn band(&self) -> PercentRange {
        self.band.unwrap_or(PercentRange::around_whole(USUAL_TOLERANCE))
    }

    fn summary(&self, format: &PageFormat) -> Markup {
        let comparison = self.comparison;
        let shares = || comparison.classes.iter().filter_map(|class| class.area_retained_pct);
        let within = shares().filter(|&share| self.band().holds(share, comparison.slack_pct())).count();
        let patches = |count: fn(&ClassComparison) -> Option<u64>| {
            grouped(comparison.classes.iter().filter_map(count).sum())
        };
        let length = |length: Option<f64>| format.length(length.unwrap_or_default());
        let disagreement = format!(
            "of the cells changed: {} in the quantity of classes, {} in their allocation",
            percent(comparison.quantity_disagreement_pct),
            percent(comparison.allocation_disagreement_pct)
        );
        let cards = [
            card(&percent(comparison.agreement_pct), "agreement: the cells that keep their class"),
            card(&percent(comparison.agreement_pct.map(|share| 100.0 - share)), &disagreement),
            card(
                &format!("{within} of {}", shares().count()),
                &format!("classes retain {} of their area", self.band()),
            ),
            card(
                &patches(|class| class.patches_after),
                &format!("patches, from {}", patches(|class| class.patches_before)),
            ),
            card(
                &length(comparison.boundary_length_after),
                &format!("of boundaries, from {}", length(comparison.boundary_length_before)),
            ),
        ];
        html! { div.cards { @for card in cards { (card) } } }
    }

    fn retention(&self, format: &PageFormat) -> Markup {
        let role = if self.band.is_some() { "the tolerance" } else { "a guide, as no tolerance was set" };
        html! {
            h2 { "Area retained" }
            p { "Each class's area after over its area before. The green band, " (self.band()) ", is " (role) "." }
            (chart::retention(format, self.band()))
        }
    }

    fn about_classes(&self, format: &PageFormat) -> Markup {
        let comparison = self.comparison;
        let sources = [("before", comparison.before_measured_on), ("after", comparison.after_measured_on)];
        html! {
            p {
                "Losses and gains name the two main partners, with their shares of the cells lost or gained."
                @for (side, source) in sources {
                    @if source == MeasuredOn::Polygons {
                        " Areas and patches " (side) " are measured on the polygons; the pictures show their cells."
                    }
                }
                @if format.classes.len() < comparison.classes.len() {
                    " This page lists the largest " (format.classes.len()) " of "
                    (counted(comparison.classes.len() as u64, "class", "classes"))
                    "; a .csv or .json report has them all."
                }
            }
        }
    }
}
