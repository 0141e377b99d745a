//! The program as users run it, on files that the tests make.
#![cfg(feature = "cli")]

mod batch;
mod files;
mod recipes;
mod reports;
mod support;
mod vectorize;
