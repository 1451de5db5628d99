//! One file for each command.

pub(crate) mod calibrate;
pub(crate) mod check;
pub(crate) mod devices;
pub(crate) mod practice;
