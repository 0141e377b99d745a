//! Maps of several dates. The classes that a cell has at the dates in turn are its *history*.
//!
//! A *step* lies between a date and the next, and has the number of the earlier date. Histories hold no
//! gaps once [`gaps::fill`] has seen them: either every date has a class, or none has.

pub mod evidence;
pub mod gaps;
pub mod histories;
mod paths;
pub mod regions;
pub mod repair;
pub mod smoothing;
pub mod start;
