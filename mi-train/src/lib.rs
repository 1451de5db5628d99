//! Fitting and evaluation.
