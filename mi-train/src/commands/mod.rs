//! One file for each command.

pub(crate) mod compare;
pub(crate) mod convert;
pub(crate) mod describe;
pub(crate) mod evaluate;
pub(crate) mod export;
pub(crate) mod inspect;
pub(crate) mod models;
mod pipeline;
mod ride;
pub(crate) mod train;
