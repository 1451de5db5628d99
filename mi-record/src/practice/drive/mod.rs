//! Driving practice. A `ride` takes a pretend chair over the `course`, through the real supervisor. The `controls` take
//! the keys, and draw the `screen`.

pub(crate) mod controls;
mod course;
pub(crate) mod ride;
mod screen;
