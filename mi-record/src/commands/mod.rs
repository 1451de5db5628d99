//! One file for each command.

pub(crate) mod calibrate;
pub(crate) mod check;
pub(crate) mod devices;
mod drive;
pub(crate) mod practice;
