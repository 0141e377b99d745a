//! The program as users run it, on files that the tests make.
#![cfg(feature = "cli")]

mod batch;
mod contours;
mod files;
mod generalize;
mod layers;
mod local;
mod manual;
mod recipes;
mod reports;
mod select;
mod simplify;
mod support;
mod vectorize;
