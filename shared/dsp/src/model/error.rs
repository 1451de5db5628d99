use core::fmt;

/// The version of the model files that this build writes, and the latest that it reads.
pub const FORMAT_VERSION: u16 = 1;

/// Why a model cannot be used.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ModelError {
    /// The bytes are something else.
    NotAModel,
    /// The format version is later than [`FORMAT_VERSION`].
    TooNew(u16),
    /// The bytes were cut off or changed.
    Damaged,
    /// This build lacks the model's recipe.
    UnknownRecipe,
    /// The named setting cannot work.
    Invalid(&'static str),
}

impl ModelError {
    pub(crate) fn require(holds: bool, setting: &'static str) -> Result<(), Self> {
        if holds { Ok(()) } else { Err(Self::Invalid(setting)) }
    }
}

impl fmt::Display for ModelError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotAModel => write!(out, "this is not a model; make one with mi-train"),
            Self::TooNew(version) => write!(
                out,
                "the model has format version {version} and this program reads up to {FORMAT_VERSION}; \
                 update the program, or train again with this version"
            ),
            Self::Damaged => write!(out, "the model is damaged or cut off; copy it again, or train again"),
            Self::UnknownRecipe => write!(out, "this build lacks the model's recipe; update it, or train again"),
            Self::Invalid(setting) => write!(out, "the model cannot work with its {setting}; train again"),
        }
    }
}

impl core::error::Error for ModelError {}
