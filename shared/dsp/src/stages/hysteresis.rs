/// A threshold that turns on above one level, and off only at or below a lower one.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Hysteresis {
    /// It turns on above this.
    pub on: f64,
    /// It stays on above this.
    pub off: f64,
}

impl Hysteresis {
    /// Whether it is on after this value.
    pub fn process(&self, was_on: bool, value: f64) -> bool {
        value > if was_on { self.off } else { self.on }
    }
}
