//! Short forms for typed errors.

/// `error!(Kind[Setting, ...], "message")`: a [`mi_eeg::Error`] of that kind, which those settings would cure.
macro_rules! error {
    ($kind:ident $([$($setting:ident),+])?, $($message:tt)+) => {
        mi_eeg::Error::of(mi_eeg::ErrorKind::$kind, format!($($message)+))$($(.cured_by(mi_eeg::Setting::$setting))+)?
    };
}

/// Returns such an error unless the condition holds.
macro_rules! require {
    ($condition:expr, $($error:tt)+) => {
        match $condition {
            true => {}
            false => return Err(error!($($error)+).into()),
        }
    };
}
