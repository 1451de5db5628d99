//! The model file: magic, format version (u16), CRC-32 of the rest (u32), then sections. Each is a four-letter tag,
//! a length (u32) and that many bytes of postcard. Numbers are little-endian.
//!
//! Postcard does not describe itself, so a released section's layout is frozen: new facts go in a new section,
//! which older readers skip.

use crc::{CRC_32_ISO_HDLC, Crc};
use serde::de::DeserializeOwned;

use super::{FORMAT_VERSION, Model, ModelError, Recipe};

const MAGIC: &[u8; 8] = b"MI-MODEL";
const CHECKSUM: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);

pub(super) type Tag = [u8; 4];
const MONTAGE: Tag = *b"MONT";
const CLASSES: Tag = *b"CLAS";
const LIMITS: Tag = *b"LIMS";
const SCORES: Tag = *b"SCOR";
const AUTO: Tag = *b"AUTO";
const ADAPTIVE: Tag = *b"ADAP";
#[cfg(feature = "std")]
const CLASSIC: Tag = *b"CLSC";
#[cfg(feature = "std")]
const COMPARED: Tag = *b"COMP";

impl Model {
    /// Reads a model file's bytes. Scores that do not count come [withheld](super::Scores::withheld).
    ///
    /// # Errors
    /// If the bytes are no model, are damaged, or need a later version.
    #[inline] // The caller may then build it for size.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, ModelError> {
        Sections::of(bytes)?.model()
    }

    /// The bytes of a model file that holds nothing else. To rewrite a file, use [`ModelFile`](super::ModelFile).
    #[cfg(feature = "std")]
    #[inline]
    pub fn to_bytes(&self) -> Vec<u8> {
        framed(&self.sections())
    }

    #[cfg(feature = "std")]
    pub(super) fn sections(&self) -> Vec<u8> {
        let recipe = match &self.recipe {
            Recipe::Auto(recipe) => section(AUTO, recipe),
            Recipe::Adaptive(recipe) => section(ADAPTIVE, recipe),
            Recipe::Classic(recipe) => section(CLASSIC, recipe),
            Recipe::Compared(recipe) => section(COMPARED, recipe),
        };
        [
            section(MONTAGE, &self.montage),
            section(CLASSES, &self.classes),
            section(LIMITS, &self.limits),
            section(SCORES, &self.scores),
            recipe,
        ]
        .concat()
    }
}

#[cfg(feature = "std")]
pub(super) fn framed(sections: &[u8]) -> Vec<u8> {
    [&MAGIC[..], &FORMAT_VERSION.to_le_bytes(), &CHECKSUM.checksum(sections).to_le_bytes(), sections].concat()
}

#[cfg(feature = "std")]
pub(super) fn section(tag: Tag, content: &impl serde::Serialize) -> Vec<u8> {
    raw_section(tag, &postcard::to_stdvec(content).expect("plain data always serialises"))
}

#[cfg(feature = "std")]
pub(super) fn raw_section(tag: Tag, bytes: &[u8]) -> Vec<u8> {
    [&tag[..], &(bytes.len() as u32).to_le_bytes(), bytes].concat()
}

#[derive(Clone, Copy)]
pub(super) struct Sections<'a>(pub(super) &'a [u8]);

impl<'a> Sections<'a> {
    /// Checks a file's header and checksum.
    pub(super) fn of(bytes: &'a [u8]) -> Result<Self, ModelError> {
        let mut rest = bytes.strip_prefix(MAGIC).ok_or(ModelError::NotAModel)?;
        match u16::from_le_bytes(take(&mut rest)?) {
            0 => return Err(ModelError::Damaged),
            version if version > FORMAT_VERSION => return Err(ModelError::TooNew(version)),
            _ => {}
        }
        if u32::from_le_bytes(take(&mut rest)?) != CHECKSUM.checksum(rest) {
            return Err(ModelError::Damaged);
        }
        Ok(Self(rest))
    }

    #[inline]
    pub(super) fn model(&self) -> Result<Model, ModelError> {
        Ok(Model {
            montage: self.require(MONTAGE)?,
            classes: self.require(CLASSES)?,
            limits: self.require(LIMITS)?,
            scores: self.require(SCORES)?,
            recipe: self.recipe()?,
        })
    }

    #[inline]
    fn recipe(&self) -> Result<Recipe, ModelError> {
        #[cfg(feature = "std")]
        if let Some(recipe) = self.find(CLASSIC)? {
            return Ok(Recipe::Classic(recipe));
        } else if let Some(recipe) = self.find(COMPARED)? {
            return Ok(Recipe::Compared(recipe));
        }
        if let Some(recipe) = self.find(ADAPTIVE)? {
            return Ok(Recipe::Adaptive(recipe));
        }
        self.find(AUTO)?.map(Recipe::Auto).ok_or(ModelError::UnknownRecipe)
    }

    pub(super) fn require<T: DeserializeOwned>(&self, tag: Tag) -> Result<T, ModelError> {
        self.find(tag)?.ok_or(ModelError::Damaged)
    }

    pub(super) fn find<T: DeserializeOwned>(&self, tag: Tag) -> Result<Option<T>, ModelError> {
        self.content(tag)?.map(postcard::from_bytes).transpose().map_err(|_| ModelError::Damaged)
    }

    pub(super) fn content(mut self, wanted: Tag) -> Result<Option<&'a [u8]>, ModelError> {
        while let Some((tag, content)) = self.next()? {
            if tag == wanted {
                return Ok(Some(content));
            }
        }
        Ok(None)
    }

    /// Takes the first section off.
    pub(super) fn next(&mut self) -> Result<Option<(Tag, &'a [u8])>, ModelError> {
        if self.0.is_empty() {
            return Ok(None);
        }
        let tag = take(&mut self.0)?;
        let length = u32::from_le_bytes(take(&mut self.0)?) as usize;
        Ok(Some((tag, self.0.split_off(..length).ok_or(ModelError::Damaged)?)))
    }
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Result<[u8; N], ModelError> {
    let (first, rest) = bytes.split_first_chunk().ok_or(ModelError::Damaged)?;
    *bytes = rest;
    Ok(*first)
}
