//! The program as users run it, on files that the tests make.
#![cfg(feature = "cli")]

mod batch;
mod contours;
mod files;
mod generalize;
mod layers;
mod manual;
mod recipes;
mod reports;
mod simplify;
mod select;
mod support;
mod vectorize;
